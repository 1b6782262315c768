-- Cancels `flow`, and the children that it waits for. A flow that has ended is left as it is.
-- flags: allow-oom
-- include: flows, records, steps

local flow = records.flow(args.flow)
if not flow then return {refused = 'no_flow'} end
flows.stop(flow, 'cancelled')
steps.touch(flow)
return steps.commit({})
