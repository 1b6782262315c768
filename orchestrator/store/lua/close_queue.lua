-- Marks the queue `id` as deleted, unless it has running flows. `expire_flows.lua` then removes it.
-- flags: allow-oom
-- include: queues

local queue = queues.get(args.id)
if not queue then return {refused = 'no_queue'} end
if redis.call('EXISTS', keys.queue_flows('running', queue.id)) == 1 then return {refused = 'busy'} end
queue.closing = true
queues.plan_expiry(queue)
queues.save()
