-- Takes the outcome of the attempt that holds `token`, and releases what waited for it.
--   result, wait or lost          the outcome; an attempt that is over changes nothing but its log
--   log                           the log's last change
--   graph                         tasks to add along with a success
--   claim                         the slot's next claim, to spare it a trip through the broker
-- flags: allow-oom
-- include: attempts, claims, leases, logs, records, staging, steps

local function add_tasks(flow, generator, graph)
  for _, index in ipairs(graph.fulfilled) do
    local promise = records.task(flow, index)
    promise.blockers = promise.blockers + 1
    records.save(flow, promise)
  end
  records.event(flow, 'tasks_added', generator.id, graph.count - flow.count .. ':' .. graph.count)
  staging.keep_definitions(flow, graph.definitions)
  staging.extend(flow, graph)
end

local function take_outcome(flow, task, lease)
  local acked_early = task.signal and task.signal.during == lease.token
  if flow.ending and (args.graph or not (args.result and args.result.ok)) then
    attempts.cancel(flow, task)
  elseif args.lost then
    if not args.handed_back then redis.call('HINCRBY', keys.counters(), 'lost_leases', 1) end
    attempts.lose(flow, task, args.lost, args.handed_back)
  elseif acked_early and args.wait then
    task.wait = args.wait
    attempts.settle(flow, task, task.signal.result)
  elseif acked_early then
    attempts.requeue(flow, task, {result = task.signal.result})
  elseif args.wait then
    attempts.wait(flow, task, args.wait, args.output)
  else
    if args.graph then add_tasks(flow, task, args.graph) end
    attempts.conclude(flow, task, args.result, true)
    return true
  end
end

local reply = {}
local lease = leases.get(args.token)
if lease then
  leases.release(lease)
  local flow, task, current = leases.task(lease)
  if task and args.log then logs.apply(flow, task, args.log) end
  if flow and flow.growing == args.token then flow.growing = nil end
  if current then
    reply.recorded = take_outcome(flow, task, lease)
  elseif task and args.log then
    records.save(flow, task)
  end
end
if args.claim then
  steps.run(reply)
  -- The slot must first see an unfinished batch through.
  if not reply.unfinished or leases.get(args.claim.token) then reply.work = claims.take(args.claim) end
end
return steps.commit(reply)
