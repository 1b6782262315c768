-- Gives up some of the leases that have run out. Replies whether there are `more`.
-- flags: allow-oom
-- include: leases, losses, steps

local LIMIT = 100

-- Only just after a tick, which has granted grace if the store was away.
local meta = redis.call('HMGET', keys.meta(), 'grace_until', 'ticked')
if now < tonumber(meta[1] or 0) or now - (meta[2] or 0) > args.outage_ms then return end

local expired = redis.call('ZRANGE', keys.leases(), '-inf', now, 'BYSCORE', 'LIMIT', 0, LIMIT)
for _, token in ipairs(expired) do
  local lease = leases.get(token)
  losses.give_up(lease, 'The worker ' .. lease.worker .. ' was lost: its lease ran out.')
end
return steps.commit({more = #expired == LIMIT})
