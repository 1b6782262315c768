-- Gives up the lease `token`, whose process is known to be dead, with `error` as the cause.
-- flags: allow-oom
-- include: leases, losses, steps

local lease = leases.get(args.token)
if lease then losses.give_up(lease, args.error) end
return steps.commit({})
