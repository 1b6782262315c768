-- Records how the time `due` of the schedule `id` went: a `flow`, or an `error`.
-- Moves on to `next`, unless the time is to be tried `again` or the schedule was given another `timing`.
-- flags: allow-oom
-- include: schedules

local key = keys.schedule(args.id)
local timing, due, settled = unpack(redis.call('HMGET', key, 'timing', 'due', 'settled'))
if not timing or (tonumber(settled) or 0) >= args.due then return end

if args.error then redis.call('HSET', key, 'last_error', args.error) else redis.call('HDEL', key, 'last_error') end
if args.again then return end
redis.call('HSET', key, 'settled', args.due)
if args.flow then redis.call('HSET', key, 'last_flow', args.flow, 'last_triggered', args.triggered) end
if timing == args.timing and tonumber(due) == args.due then schedules.set_due(args.id, args.next) end
