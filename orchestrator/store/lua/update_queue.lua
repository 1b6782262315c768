-- Sets the `config` of the queue `id`, provided that it still is `previous`, and pauses or resumes it.
-- It runs when Redis is full, since a shorter retention is one way out of that.
-- flags: allow-oom
-- include: lanes, queues, steps

local current = redis.call('HGET', keys.queue(args.id), 'config')
if not current then return {refused = 'no_queue'} end
if current ~= args.previous and current ~= args.config then return {refused = 'changed'} end

redis.call('HSET', keys.queue(args.id), 'config', args.config)
redis.call('HSET', keys.secret_variables(), 'queue|' .. args.id, args.secret_variables)
redis.call('HINCRBY', keys.meta(), 'revision', 1)

local queue = queues.get(args.id)
queue.updated = now
if args.paused ~= nil then queue.paused = args.paused or nil end
queues.plan_expiry(queue)
lanes.wake('queue', queue.id)
return steps.commit({})
