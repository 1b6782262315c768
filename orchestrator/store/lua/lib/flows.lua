-- A flow's start and end.
-- include: attempts, lanes, leases, queues, records, steps, tickets

function flows.file_under(flow, state)
  redis.call('ZADD', keys.flows(state), flow.order, flow.id)
  redis.call('ZADD', keys.queue_flows(state, flow.queue), flow.order, flow.id)
end

function flows.set_state(flow, state)
  if flow.state then
    redis.call('ZREM', keys.flows(flow.state), flow.id)
    redis.call('ZREM', keys.queue_flows(flow.state, flow.queue), flow.id)
  end
  flow.state, flow.updated = state, now
  flows.file_under(flow, state)
end

-- Nothing of the flow starts after this. Its tasks are cancelled in batches, and then it ends as `state`.
function flows.stop(flow, state)
  if flow.state ~= 'running' or flow.ending then return end
  flow.ending, flow.cancel_from = state, 1
  lanes.drop(flow)
  steps.touch(flow)
end

local function summary(flow)
  return string.format('"task_count":%d,"tasks_succeeded":%d,"tasks_failed":%d', flow.count, flow.succeeded, flow.failed)
end

-- Settles a task that waits for its child flow, if that has ended.
function flows.tell_parent(parent, task)
  local child = task.child and records.flow(task.child)
  if not child then
    attempts.settle(parent, task, {error = 'The child flow has expired.'})
  elseif child.state ~= 'running' then
    local ok = child.state == 'succeeded'
    attempts.settle(parent, task, {
      ok = ok,
      retryable = true,
      error = not ok and 'The child flow ' .. child.id .. (child.state == 'failed' and ' failed.' or ' was cancelled.') or nil,
      output = string.format(
        '{"flow_id":"%s","queue_id":"%s","state":"%s",%s}', child.id, child.queue, child.state, summary(child)),
    })
  end
end

function flows.finish(flow)
  flows.set_state(flow, flow.ending or (flow.succeeded == flow.count and 'succeeded' or 'failed'))
  flow.ended, flow.ending, flow.cancel_from, flow.has_steps, flow.growing = now, nil, nil, nil, nil
  redis.call('UNLINK', keys.edges(flow.id), keys.steps(flow.id))
  redis.call('SREM', keys.batches(), flow.id)

  local queue = queues.get(flow.queue)
  redis.call('ZADD', keys.finished(queue.id), now, flow.id)
  if flow.artifacts > 0 then redis.call('ZADD', keys.with_artifacts(queue.id), now, flow.id) end
  queues.plan_expiry(queue)

  records.event(flow, 'flow_complete', flow.state, '{' .. summary(flow) .. '}')
  redis.call('PUBLISH', keys.flow_ended(flow.id), '')

  if flow.hooks and flow.hooks[flow.state] then
    flow.webhook = 'pending'
    tickets.errand(lanes.route('http', queue), {
      kind = 'webhook', flow = flow.id, info = redis.call('HGET', keys.flow(flow.id), 'info'), state = cjson.encode(flow),
    })
  end

  local parent = flow.parent and records.flow(flow.parent.flow)
  local task = parent and not parent.ending and records.task_named(parent, flow.parent.task)
  if task and task.child == flow.id and task.wait and task.wait.reason == 'flow' then
    flows.tell_parent(parent, task)
  end
end

function flows.end_webhook(flow_id, error)
  local flow = records.flow(flow_id)
  if not flow then return end
  flow.webhook = error and 'failed' or 'sent'
  records.event(flow, 'webhook', flow.webhook, error or '')
end

-- Ties a child flow to the trigger that holds `token`. False if that attempt is over.
function flows.adopt(child, token)
  local parent, task, current = leases.task(leases.get(token))
  if not current or parent.ending then return false end
  task.child, child.parent = child.id, {flow = parent.id, task = task.id, key = task.key}
  records.save(parent, task)
  return true
end
