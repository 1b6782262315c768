-- A task's way from pending to its end. What happens during an attempt is in `attempts`.
-- include: flows, lanes, queues, records, steps

local COUNTED_AS = {
  completed = 'succeeded', skipped = 'succeeded', failed = 'failed', dep_failed = 'cancelled', cancelled = 'cancelled',
}

function tasks.has_ended(task)
  return COUNTED_AS[task.phase] ~= nil
end

function tasks.has_succeeded(task)
  return COUNTED_AS[task.phase] == 'succeeded'
end

function tasks.finish(flow, task, phase, error)
  task.ended, task.error = now, error
  records.move(flow, task, phase)
  if task.index > 0 then
    local counter = COUNTED_AS[phase]
    flow[counter] = flow[counter] + 1
  end
  if task.chunks and phase ~= 'cancelled' then
    steps.add(flow, {kind = 'spread', node = task.index, from = 1, to = task.chunks})
  end
  if phase == 'failed' and flow.fail_fast then flows.stop(flow, 'failed') end
  steps.touch(flow)
end

local function needs_no_worker(flow, task)
  if task.index < 0 then return true end
  local queue = task.instant and queues.get(flow.queue)
  return queue and not queue.paused and not queues.config(queue).rate_limit
end

function tasks.make_ready(flow, task)
  task.ready_at = now
  if flow.ending then
    records.save(flow, task)
  elseif needs_no_worker(flow, task) then
    task.attempt, task.started, task.worker = (task.attempt or 0) + 1, now, nil
    tasks.finish(flow, task, 'completed')
  else
    lanes.push(flow, task)
    records.move(flow, task, 'ready')
  end
end

-- Tells the tasks at `indexes` that `upstream` has ended. No `upstream` stands for the start of the flow.
function tasks.release(flow, upstream, indexes)
  local succeeded = not upstream or tasks.has_succeeded(upstream)
  for _, index in ipairs(indexes) do
    local task = records.task(flow, index)
    if task.phase ~= 'pending' then
      -- Another of its dependencies has already failed it.
    elseif not succeeded then
      task.cause = upstream.cause or upstream.id
      tasks.finish(flow, task, 'dep_failed', "It depends on '" .. task.cause .. "', which failed.")
    elseif task.blockers > 1 then
      task.blockers = task.blockers - 1
      records.save(flow, task)
    else
      task.blockers = nil
      tasks.make_ready(flow, task)
    end
  end
end
