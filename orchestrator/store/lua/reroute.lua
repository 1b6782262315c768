-- Sends the ready tasks of `flow`, its resumes and the polls of its jobs to the routes that its queue's pool now names.
-- include: records, steps

local flow = records.flow(args.flow)
if not flow then return end
steps.add(flow, {kind = 'reroute_begun', from = 1})
for _, lane in ipairs(redis.call('SMEMBERS', keys.flow_lanes(flow.id))) do
  steps.add(flow, {kind = 'reroute', lane = lane, count = redis.call('LLEN', keys.ready(flow.id, lane))})
end
return steps.commit({})
