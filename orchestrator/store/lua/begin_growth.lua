-- Lets the generator that holds `token` stage tasks. One at a time may, so each is checked against all before it.
-- Its turn ends with its report or its lease.
-- flags: allow-oom
-- include: leases, records

local flow, _, current = leases.task(leases.get(args.token))
if not current or flow.ending then return {refused = 'stale'} end
if flow.growing and flow.growing ~= args.token and leases.get(flow.growing) then return {busy = true} end
flow.growing = args.token
records.save_flows()
return {flow = flow}
