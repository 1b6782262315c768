-- Says which sweeps are `due`, unless a tick is already under way. `dispatch.lua` ends the tick.
-- A gap since the last call may have been an outage of the store, so workers get `lease_ms` to report.
-- flags: allow-oom

local meta = redis.call('HMGET', keys.meta(), 'ticked', 'grace_until')
local grace_until = tonumber(meta[2] or 0)
if meta[1] and now - meta[1] > args.outage_ms then grace_until = now + args.lease_ms end
redis.call('HSET', keys.meta(), 'ticked', now, 'grace_until', grace_until)

local due = {}

local function note(sweep, is_due)
  if is_due then table.insert(due, sweep) end
end

local function has_due(key, by)
  return redis.call('ZRANGE', key, '-inf', by, 'BYSCORE', 'LIMIT', 0, 1)[1]
end

local function lacks_tickets()
  for _, route in ipairs(redis.call('SMEMBERS', keys.routes())) do
    if redis.call('EXISTS', route) == 0 then return true end
  end
end

note('leases', now >= grace_until and has_due(keys.leases(), now))
note('timers', has_due(keys.timers(), now))
note('tickets', lacks_tickets())
note('schedules', has_due(keys.schedules_due(), now))
note('batches', redis.call('EXISTS', keys.batches()) == 1)
note('retention', has_due(keys.expiry(), now))
note('endings', redis.call('EXISTS', keys.endings()) == 1)

if #due == 0 or not redis.call('SET', keys.tick(), 1, 'NX', 'PX', args.patience_ms) then return end
-- Whatever a lost tick left behind would only pile up.
redis.call('UNLINK', args.tick_queue)
return {due = due}
