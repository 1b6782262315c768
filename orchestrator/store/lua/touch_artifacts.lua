-- Notes that the artifacts of `flow` changed. Files written after their time are sent straight to the trash.
-- flags: allow-oom
-- include: queues, records

local flow = records.flow(args.flow)
if not flow or flow.artifacts_expired then
  redis.call('SADD', keys.trash(), (flow and 'artifacts|' or 'flow|') .. args.flow)
  return {refused = not flow and 'no_flow' or nil}
end
flow.artifacts = flow.artifacts + 1
if flow.ended then
  redis.call('ZADD', keys.with_artifacts(flow.queue), flow.ended, flow.id)
  queues.plan_expiry(queues.get(flow.queue))
end
records.save_flows()
