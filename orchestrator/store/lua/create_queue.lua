-- Creates the queue `id`. `request` tells a repeat of this call from another with the same id.
-- include: queues

local existing = queues.get(args.id)
if existing then return {refused = existing.created_by ~= args.request and 'exists' or nil} end

local queue = {
  id = args.id, organization = args.organization, created = now, updated = now, running = 0, created_by = args.request,
}
redis.call('HSET', keys.queue(queue.id), 'state', cjson.encode(queue), 'config', args.config)
redis.call('SADD', keys.queues(), queue.id)
redis.call('HSET', keys.secret_variables(), 'queue|' .. queue.id, args.secret_variables)
redis.call('HINCRBY', keys.meta(), 'revision', 1)
