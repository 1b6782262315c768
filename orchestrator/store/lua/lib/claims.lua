-- Gives a worker's slot its next piece of work. `claim` is {token, worker, process, routes, lease_ms}.
-- include: attempts, lanes, leases, queues, records, tickets, watches

-- The bounds of the dispatch latency histogram; `fleet.py` lists the same.
local LATENCY_BOUNDS_MS = {5, 25, 100, 500, 2500, 10000, 60000, 600000}

local function count_latency(task)
  local waited, bucket = math.max(0, now - task.ready_at), 'inf'
  for _, bound in ipairs(LATENCY_BOUNDS_MS) do
    if waited <= bound then
      bucket = bound
      break
    end
  end
  redis.call('HINCRBY', keys.counters(), 'latency|' .. bucket, 1)
  redis.call('HINCRBY', keys.counters(), 'latency_ms', waited)
end

local function describe(lease, flow, task)
  if lease.kind == 'poll' then return {lease = lease, group = watches.group(lease.group)} end
  if lease.kind == 'webhook' then return {lease = lease} end
  local watch = task.watch and watches.get(task.watch, task.key)
  return {
    lease = lease,
    task = task,
    flow = flow,
    spec = redis.call('HGET', keys.specs(flow.id), task.index),
    info = redis.call('HGET', keys.flow(flow.id), 'info'),
    queue_config = queues.config_text(queues.get(flow.queue)),
    revision = redis.call('HGET', keys.meta(), 'revision') or '0',
    handle = watch and watch.handle,
    left_ms = task.deadline and task.deadline - now,
  }
end

local function take_errand(route, claim)
  -- Resumes of cancelled tasks are dropped here, a bounded number at a time.
  for _ = 1, 200 do
    local text = redis.call('LPOP', keys.errands(route))
    if not text then return nil end
    local lease = cjson.decode(text)
    lease.route = route
    if lease.kind ~= 'resume' then return describe(leases.grant(lease, claim)) end
    local flow, task = leases.task(lease)
    if task and task.phase == 'resuming' and not flow.ending then
      task.token, task.worker, task.phase = claim.token, claim.worker, 'running'
      records.save(flow, task)
      return describe(leases.grant(lease, claim), flow, task)
    end
  end
end

local function take_task(route, claim)
  local lane, flow = lanes.front(route)
  if not lane then return nil end
  local queue = queues.get(flow.queue)
  local task = records.task(flow, lanes.pop(flow, lane, 1)[1])
  queues.admit(queue)
  attempts.begin(flow, task, queue, claim.token)
  task.token, task.worker = claim.token, claim.worker
  records.move(flow, task, 'running')
  count_latency(task)
  -- A gated task keeps its seat in the flow while it waits; any other has it only with its lease.
  local flow_seat = flow.max_concurrent and not task.gate or nil
  if flow_seat then flow.seats = flow.seats + 1 end
  local lease = {
    kind = 'start', flow = flow.id, index = task.index, key = task.key,
    route = route, queue = queue.id, flow_seat = flow_seat,
  }
  return describe(leases.grant(lease, claim), flow, task)
end

function claims.take(claim)
  local held = leases.get(claim.token)
  if held then
    -- The reply to this very claim was lost.
    redis.call('ZADD', keys.leases(), now + claim.lease_ms, claim.token)
    local flow, task, current = leases.task(held)
    if current or not held.index then return describe(held, flow, task) end
    leases.release(held)
    return nil
  end
  for position, has_work in ipairs(redis.call('SMISMEMBER', keys.routes(), unpack(claim.routes))) do
    if has_work == 1 then
      local route = claim.routes[position]
      tickets.consider(route)
      local work = take_errand(route, claim) or take_task(route, claim)
      if work then return work end
    end
  end
end
