-- An attempt: it begins with a claim, may wait and be resumed, and ends with a result.
-- A result is {ok, skipped, output, error, retryable, retry_after_ms, cut_short}.
-- include: flows, lanes, queues, records, tasks, tickets, timers, watches

local KEPT_ATTEMPTS, KEPT_ENDINGS = 100, 20000
local MAX_BACKOFF_MS = 24 * 3600 * 1000
-- A task that takes its worker down each time must not go round for ever.
local MAX_RESTARTS = 50

function attempts.begin(flow, task, queue, token)
  local config = queues.config(queue)
  task.retries = task.retries or config.max_retries
  task.timeout = task.timeout or config.timeout_secs
  task.attempt, task.key, task.started, task.error = (task.attempt or 0) + 1, token, now, nil
  task.deadline = task.timeout > 0 and now + task.timeout * 1000 or nil
  records.set_output(flow, task, nil)
  if task.gate then
    flow.seats = flow.seats + 1
    redis.call('HINCRBY', keys.seats(), task.gate.name, 1)
  end
end

local function stop_waiting(flow, task)
  if not task.wait then return end
  timers.clear(timers.of_task(flow, task))
  if task.wait.reason == 'approval' then
    flow.approvals = flow.approvals - 1
    redis.call('ZREM', keys.approvals(), flow.id .. '|' .. task.id)
  end
  task.wait = nil
end

-- Gives back all that the attempt held. A worker tells Flower of the attempts that it `reported` itself.
local function close(flow, task, outcome, error, reported, cut_short)
  stop_waiting(flow, task)
  watches.close(task, reported and not cut_short)
  if task.gate then
    if redis.call('HINCRBY', keys.seats(), task.gate.name, -1) == 0 then
      redis.call('HDEL', keys.seats(), task.gate.name)
    end
    lanes.wake('gate', task.gate.name)
    lanes.free_flow_seat(flow)
  end
  if error then
    local child = task.child and records.flow(task.child)
    if child then flows.stop(child, 'cancelled') end
    task.history = task.history or {}
    table.insert(task.history, {
      number = task.attempt, worker = task.worker, started = task.started, ended = now, error = error,
    })
    if #task.history > KEPT_ATTEMPTS then table.remove(task.history, 1) end
  end
  redis.call('HINCRBY', keys.counters(), 'outcome|' .. task.route .. '|' .. outcome, 1)
  if not reported then
    redis.call('LPUSH', keys.endings(), cjson.encode({
      key = task.key, worker = task.worker, outcome = outcome, error = error, seconds = (now - task.started) / 1000,
    }))
    redis.call('LTRIM', keys.endings(), 0, KEPT_ENDINGS - 1)
  end
  task.token, task.deadline, task.signal, task.ackable, task.restarts = nil, nil, nil, nil, nil
end

local function backoff_ms(flow, task)
  local strategy, rule = next(task.backoff or queues.config(queues.get(flow.queue)).backoff)
  if strategy == 'fixed' then return rule.delay_ms end
  local delay = rule.initial_delay_ms * 2 ^ math.min(task.failures - 1, 40)
  if strategy == 'exponential_jitter' then
    delay = delay * (0.5 + tonumber(string.sub(redis.sha1hex(task.key), 1, 6), 16) / 0x1000000)
  end
  return math.floor(math.min(delay, MAX_BACKOFF_MS))
end

function attempts.conclude(flow, task, result, reported)
  local outcome = result.skipped and 'skipped' or result.ok and 'succeeded' or 'failed'
  close(flow, task, outcome, result.error, reported, result.cut_short)
  records.set_output(flow, task, result.output)
  if result.ok then
    tasks.finish(flow, task, result.skipped and 'skipped' or 'completed')
  elseif not result.retryable or task.retries == 0 then
    tasks.finish(flow, task, 'failed', result.error)
  elseif result.handed_back then
    task.phase = 'pending'
    tasks.make_ready(flow, task)
  else
    task.retries, task.failures, task.error = task.retries - 1, (task.failures or 0) + 1, result.error
    task.retry_at = now + math.max(backoff_ms(flow, task), result.retry_after_ms or 0)
    timers.set(timers.of_task(flow, task), task.retry_at)
    records.move(flow, task, 'delayed')
  end
end

-- Ends a task in any phase, because its flow is ending.
function attempts.cancel(flow, task)
  local error = flow.ending == 'failed' and 'Another task failed, and the flow has fail_fast set.' or 'Cancelled.'
  if task.phase == 'running' or task.phase == 'waiting' or task.phase == 'resuming' then
    close(flow, task, 'cancelled', error)
  elseif task.phase == 'delayed' then
    timers.clear(timers.of_task(flow, task))
  end
  tasks.finish(flow, task, 'cancelled', error)
end

-- Sends the attempt to a worker again. With no `signal`, the worker starts it over.
function attempts.requeue(flow, task, signal)
  stop_waiting(flow, task)
  task.token, task.signal, task.phase = nil, signal, 'resuming'
  records.save(flow, task)
  local route = lanes.route(task.route, queues.get(flow.queue), task.pool)
  tickets.errand(route, {kind = 'resume', flow = flow.id, index = task.index, key = task.key})
end

-- What the attempt waited for has come.
function attempts.settle(flow, task, result)
  if task.wait.resume then
    attempts.requeue(flow, task, {result = result})
  else
    attempts.conclude(flow, task, result)
  end
end

function attempts.time_out(flow, task)
  attempts.conclude(flow, task, {error = 'Timed out after ' .. task.timeout .. ' s.', retryable = true})
end

-- `wait` is {reason, resume, code, ms}.
function attempts.wait(flow, task, wait, output)
  task.token, task.signal, task.wait = nil, nil, wait
  if wait.reason == 'timer' then
    wait.due, wait.output = now + wait.ms, output
  elseif output then
    records.set_output(flow, task, output)
  end
  if wait.reason == 'approval' then
    flow.approvals = flow.approvals + 1
    redis.call('ZADD', keys.approvals(), now, flow.id .. '|' .. task.id)
  elseif wait.reason == 'job' then
    watches.hand_to_poller(task)
  end
  local due = math.min(wait.due or math.huge, task.deadline or math.huge)
  if due < math.huge then timers.set(timers.of_task(flow, task), due) end
  records.move(flow, task, 'waiting')
  if wait.reason == 'flow' then flows.tell_parent(flow, task) end
end

-- The attempt's worker is gone, or is shutting down and has `handed_back` the attempt.
function attempts.lose(flow, task, error, handed_back)
  task.restarts = (task.restarts or 0) + 1
  if flow.ending then
    attempts.cancel(flow, task)
  elseif (task.signal or task.resumable) and task.restarts <= MAX_RESTARTS then
    attempts.requeue(flow, task, task.signal)
  else
    attempts.conclude(flow, task, {error = error, retryable = true, handed_back = handed_back})
  end
end
