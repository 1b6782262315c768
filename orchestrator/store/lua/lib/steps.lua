-- What follows from a change, done a bounded amount at a time so that no script holds Redis for long.
-- Steps that do not fit are stored, and `advance.lua` goes on with them.
-- include: attempts, flows, lanes, queues, records, tasks, tickets, watches

local TASKS_PER_SCRIPT, TASKS_PER_STEP = 750, 250

local touched, waiting, order = {}, {}, {}
local budget, position = TASKS_PER_SCRIPT, 1

function steps.touch(flow)
  if touched[flow.id] then return end
  touched[flow.id] = true
  waiting[flow.id] = waiting[flow.id] or {}
  table.insert(order, flow)
end

function steps.add(flow, step)
  steps.touch(flow)
  table.insert(waiting[flow.id], step)
end

local function continue(flow, step)
  if step.from < step.to then
    step.from = step.from + 1
    steps.add(flow, step)
  end
end

-- Each kind does one piece, and returns how many tasks that touched.
local kinds = {}

-- Tells one chunk of an ended task's dependents.
function kinds.spread(flow, step)
  local indexes = cjson.decode(redis.call('HGET', keys.edges(flow.id), step.node .. ':' .. step.from))
  continue(flow, step)
  tasks.release(flow, records.task(flow, step.node), indexes)
  return #indexes + 1
end

-- Attaches new tasks to a task that was there before them, or to the start of the flow (node 0).
function kinds.link(flow, step)
  local link = cjson.decode(redis.call('HGET', keys.edges(flow.id), 'link:' .. step.from))
  redis.call('HDEL', keys.edges(flow.id), 'link:' .. step.from)
  continue(flow, step)
  local upstream = link.node ~= 0 and records.task(flow, link.node) or nil
  if upstream and not tasks.has_ended(upstream) then
    upstream.chunks = (upstream.chunks or 0) + 1
    redis.call('HSET', keys.edges(flow.id), link.node .. ':' .. upstream.chunks, cjson.encode(link.indexes))
    records.save(flow, upstream)
  else
    tasks.release(flow, upstream, link.indexes)
  end
  return #link.indexes + 1
end

-- Moves ready tasks to the route that their queue's pool now names.
function kinds.reroute(flow, step)
  local indexes = lanes.pop(flow, step.lane, math.min(step.count, TASKS_PER_STEP))
  for _, index in ipairs(indexes) do lanes.push(flow, records.task(flow, index)) end
  step.count = step.count - TASKS_PER_STEP
  if step.count > 0 then steps.add(flow, step) end
  return #indexes + 1
end

-- The same for attempts that have begun and are off their workers. A resume that was sent twice is taken once.
function kinds.reroute_begun(flow, step)
  local first, last = step.from, math.min(flow.count, step.from + TASKS_PER_STEP - 1)
  for index = first, last do
    local task = records.task(flow, index)
    if task.watch then watches.move(task.watch, lanes.route(task.route, queues.get(flow.queue), task.pool)) end
    if task.phase == 'resuming' then attempts.requeue(flow, task, task.signal) end
  end
  step.from = last + 1
  if last < flow.count then steps.add(flow, step) end
  return last - first + 1
end

local function cancel_some(flow)
  local last = math.min(flow.count, flow.cancel_from + TASKS_PER_STEP - 1)
  for index = flow.cancel_from, last do
    local task = records.task(flow, index)
    if not tasks.has_ended(task) then attempts.cancel(flow, task) end
  end
  budget = budget - (last - flow.cancel_from + 1)
  flow.cancel_from = last + 1
end

local function is_open(flow)
  return flow.succeeded + flow.failed + flow.cancelled < flow.count
end

-- Returns whether this left work for later.
local function work_on(flow, with_stored)
  local own = waiting[flow.id]
  while budget > 0 and is_open(flow) do
    local step = table.remove(own)
    if not step and with_stored and flow.has_steps then
      local text = redis.call('LPOP', keys.steps(flow.id))
      if text then step = cjson.decode(text) else flow.has_steps = nil end
    end
    if step then
      budget = budget - kinds[step.kind](flow, step)
    elseif flow.ending and not flow.has_steps and flow.cancel_from <= flow.count then
      -- Last, so that a failure's dependents end as dep_failed and not as cancelled.
      cancel_some(flow)
    else
      break
    end
  end
  waiting[flow.id] = {}
  if not is_open(flow) then
    flows.finish(flow)
    return false
  end
  for _, step in ipairs(own) do
    redis.call('RPUSH', keys.steps(flow.id), cjson.encode(step))
    flow.has_steps = true
  end
  local left = #own > 0 or flow.ending or (with_stored and flow.has_steps)
  if left then
    redis.call('SADD', keys.batches(), flow.id)
  elseif with_stored then
    redis.call('SREM', keys.batches(), flow.id)
  end
  return left
end

-- Runs the steps added so far, and those stored for the flow `advancing`. Notes in `reply` the flows left unfinished.
function steps.run(reply, advancing)
  while position <= #order do
    local flow = order[position]
    if flow.state == 'running' and work_on(flow, flow.id == advancing) then
      reply.unfinished = reply.unfinished or {}
      table.insert(reply.unfinished, flow.id)
    end
    touched[flow.id], position = nil, position + 1
  end
end

-- Ends a transition: runs its steps, writes what it changed, and calls workers to what it made ready.
function steps.commit(reply, advancing)
  steps.run(reply, advancing)
  lanes.save_depths()
  tickets.publish()
  records.save_flows()
  queues.save()
  return reply
end
