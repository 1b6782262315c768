-- Applies the change `log` to the log of the attempt that holds `token`.
-- include: leases, logs, records

local flow, task = leases.task(leases.get(args.token))
if not task then return end
logs.apply(flow, task, args.log)
records.save(flow, task)
records.save_flows()
