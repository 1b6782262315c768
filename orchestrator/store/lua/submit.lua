-- Stores the flow `id` on `queue` and starts it. Replies with the flow, or with why it was `refused`.
-- With `idempotency`, a flow that the same key made before is the answer. With `trigger`, it is that attempt's child.
-- include: flows, queues, records, staging, steps

local function refuse(reason)
  staging.discard(args.graph)
  return {refused = reason}
end

local existing = records.flow(args.idempotency and redis.call('GET', keys.idempotency(args.idempotency)) or args.id)
if existing then
  if existing.digest ~= args.digest then return refuse('other_body') end
  staging.discard(args.graph)
  return {flow = existing}
end

local queue = queues.get(args.queue)
if not queue or queue.closing or queue.organization ~= args.organization then return refuse('no_queue') end
if queues.is_full(queue) then return refuse('queue_full') end
if not staging.is_whole(args.graph) then return refuse('draft_lost') end

local flow = {
  id = args.id, queue = queue.id, order = string.format('%.0f', micros), created = now, run = 1,
  fail_fast = args.fail_fast, max_concurrent = args.max_concurrent, hooks = args.hooks,
  idempotency = args.idempotency, digest = args.digest,
  succeeded = 0, failed = 0, cancelled = 0, seats = 0, approvals = 0, artifacts = 0,
}
if args.trigger and not flows.adopt(flow, args.trigger) then return refuse('stale') end

records.add_flow(flow)
redis.call('HSET', keys.flow(flow.id), 'info', args.info, 'warnings', args.warnings)
if flow.idempotency then redis.call('SET', keys.idempotency(flow.idempotency), flow.id) end
flows.file_under(flow, 'all')
flows.set_state(flow, 'running')
staging.keep_definitions(flow, args.definitions)
staging.replace(flow, args.graph)
return steps.commit({flow = flow})
