-- Writes one chunk of a graph: to the draft `draft`, or into `flow` for the generator that holds `token`.
-- include: records, staging

if args.draft then return staging.write(args.draft, args.chunk, true) end
local flow = records.flow(args.flow)
if not flow or flow.growing ~= args.token then return {refused = 'stale'} end
staging.write(flow.id, args.chunk)
