-- Goes on with the stored steps of `flow`. Anyone may call it, any number of times.
-- flags: allow-oom
-- include: records, steps

local flow = records.flow(args.flow)
if not flow or flow.state ~= 'running' then
  redis.call('SREM', keys.batches(), args.flow)
  return
end
steps.touch(flow)
return steps.commit({}, flow.id)
