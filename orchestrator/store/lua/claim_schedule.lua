-- Replies with the schedule that has been due longest, if any, and hides it from others for `hold_ms`.
-- Its due time stays until `advance_schedule.lua`, so a coordinator that dies in between loses nothing.
-- flags: allow-oom

local id = redis.call('ZRANGE', keys.schedules_due(), '-inf', now, 'BYSCORE', 'LIMIT', 0, 1)[1]
if not id then return end
redis.call('ZADD', keys.schedules_due(), now + args.hold_ms, id)
return {id = id, now = now}
