-- Extends the lease `token`, and says how long it has left and whether its work should `stop`.
-- Slots ask often, to learn of a cancel quickly, so the lease is rewritten only once a part of it is used.
-- flags: allow-oom
-- include: leases

local lease = leases.get(args.token)
if not lease then return {stop = 'lease', left_ms = 0} end
local left_ms = redis.call('ZSCORE', keys.leases(), args.token) - now
if left_ms < args.lease_ms * 0.9 then
  left_ms = args.lease_ms
  redis.call('ZADD', keys.leases(), now + left_ms, args.token)
end
local flow, _, current = leases.task(lease)
local cancelled = lease.index and (not current or flow.ending)
return {left_ms = left_ms, stop = cancelled and 'cancelled' or nil}
