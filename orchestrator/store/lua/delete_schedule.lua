-- Removes the schedule `id`, if it is there. The flows that it submitted stay.
-- flags: allow-oom
-- include: schedules

local queue_id = redis.call('HGET', keys.schedule(args.id), 'queue')
if queue_id then schedules.remove(args.id, queue_id) end
