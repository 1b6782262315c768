-- Flows' and tasks' records, and the events that tell of their changes.
-- A flow is read once per script and written back by `records.save_flows`; a task is saved by whoever changes it.

local loaded, stored = {}, {}

function records.flow(id)
  if loaded[id] == nil then
    stored[id] = redis.call('HGET', keys.flow(id), 'state')
    loaded[id] = stored[id] and cjson.decode(stored[id])
  end
  return loaded[id] or nil
end

function records.add_flow(flow)
  loaded[flow.id] = flow
end

function records.save_flows()
  for id, flow in pairs(loaded) do
    local text = flow and cjson.encode(flow)
    if text and text ~= stored[id] then redis.call('HSET', keys.flow(id), 'state', text) end
  end
end

function records.task(flow, index)
  local text = redis.call('HGET', keys.tasks(flow.id), index)
  return text and cjson.decode(text) or nil
end

-- An id may be left over from tasks that were staged and never added.
function records.task_named(flow, id)
  local index = tonumber(redis.call('HGET', keys.ids(flow.id), id) or 0)
  local task = index > 0 and index <= flow.count and records.task(flow, index)
  return task and task.id == id and task or nil
end

function records.save(flow, task)
  redis.call('HSET', keys.tasks(flow.id), task.index, cjson.encode(task))
end

-- All entries have the same three fields, which Redis then stores once.
function records.event(flow, kind, subject, detail)
  flow.updated = now
  return redis.call('XADD', keys.events(flow.id), '*', 'kind', kind, 'subject', subject, 'detail', detail)
end

function records.move(flow, task, phase)
  task.phase = phase
  records.save(flow, task)
  if task.index < 0 then return end
  -- A cluster task is not running until its job is.
  local submitting = phase == 'running' and task.gate and task.resumable
  records.event(flow, task.wait and task.wait.reason or submitting and 'job' or phase, task.id, task.attempt or 0)
end

function records.set_output(flow, task, output)
  if output then
    redis.call('HSET', keys.outputs(flow.id), task.id, output)
  elseif task.has_output then
    redis.call('HDEL', keys.outputs(flow.id), task.id)
  end
  task.has_output = output and true or nil
end
