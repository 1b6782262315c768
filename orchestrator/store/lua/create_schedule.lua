-- Creates the schedule `id` on `queue`, with `fields` and its first time, `due`.
-- include: queues, schedules

local key = keys.schedule(args.id)
if redis.call('EXISTS', key) == 1 then return end
local queue = queues.get(args.queue)
if not queue or queue.closing then return {refused = 'no_queue'} end

redis.call('HSET', key, 'queue', queue.id, 'created', now, 'updated', now)
for field, value in pairs(args.fields) do redis.call('HSET', key, field, value) end
redis.call('ZADD', keys.queue_schedules(queue.id), string.format('%.0f', micros), args.id)
schedules.set_due(args.id, args.due)
