-- Lets an ack count while the attempt that holds `token` is still in its slot.
-- flags: allow-oom
-- include: leases, records

local flow, task, current = leases.task(leases.get(args.token))
if not current then return {refused = 'stale'} end
task.ackable = true
records.save(flow, task)
