-- Sends the ready tasks of `flow` to the routes that its queue's pool now names.
-- include: records, steps

local flow = records.flow(args.flow)
if not flow then return end
for _, lane in ipairs(redis.call('SMEMBERS', keys.flow_lanes(flow.id))) do
  steps.add(flow, {kind = 'reroute', lane = lane, count = redis.call('LLEN', keys.ready(flow.id, lane))})
end
return steps.commit({})
