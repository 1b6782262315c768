-- Sets `fields` of the schedule `id`. A new timing replaces `timing_before` only, and brings its own `due`.
-- include: schedules

local key = keys.schedule(args.id)
local timing = redis.call('HGET', key, 'timing')
if not timing then return {refused = 'no_schedule'} end
local retimed = args.fields.timing and args.fields.timing ~= timing
if retimed and timing ~= args.timing_before then return {refused = 'changed'} end

redis.call('HSET', key, 'updated', now)
for field, value in pairs(args.fields) do redis.call('HSET', key, field, value) end
if retimed then schedules.set_due(args.id, args.due) end
