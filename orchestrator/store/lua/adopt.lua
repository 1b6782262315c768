-- Makes `flow`, which an earlier attempt submitted, the child of the attempt that holds `trigger`.
-- flags: allow-oom
-- include: flows, records, steps

local flow = records.flow(args.flow)
if not flow then return {refused = 'no_flow'} end
if not flows.adopt(flow, args.trigger) then return {refused = 'stale'} end
return steps.commit({})
