-- Starts a finished flow again with a rebuilt graph, in which `succeeded` tasks keep their results.
-- `run` is the run that the graph was rebuilt from; `request` tells a repeat of this call from another retry.
-- include: flows, queues, records, staging, steps

local function refuse(reason)
  staging.discard(args.graph)
  return {refused = reason}
end

local flow = records.flow(args.flow)
local queue = flow and queues.get(flow.queue)
if not queue or queue.closing then return refuse('no_flow') end
if flow.retried_by == args.request then return {} end
if flow.state == 'running' or flow.run ~= args.run then return refuse('running') end
if flow.artifacts_expired then return refuse('artifacts_expired') end
if queues.is_full(queue) then return refuse('queue_full') end
if not staging.is_whole(args.graph) then return refuse('draft_lost') end
if args.trigger and not flows.adopt(flow, args.trigger) then return refuse('stale') end

flow.run, flow.retried_by, flow.ended, flow.webhook = flow.run + 1, args.request, nil, nil
flow.succeeded, flow.failed, flow.cancelled = args.succeeded, 0, 0
redis.call('ZREM', keys.finished(queue.id), flow.id)
redis.call('ZREM', keys.with_artifacts(queue.id), flow.id)
queues.plan_expiry(queue)
flows.set_state(flow, 'running')
records.event(flow, 'flow_retried', '', flow.run)
staging.replace(flow, args.graph)
return steps.commit({})
