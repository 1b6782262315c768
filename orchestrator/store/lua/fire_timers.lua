-- Fires some of the timers that are due. Replies with the milliseconds to the next one, if there is any.
-- flags: allow-oom
-- include: attempts, lanes, records, steps, tasks, tickets, timers, watches

local fire = {}

function fire.task(subject)
  local flow_id, index = string.match(subject, '^(.*)|(%d+)$')
  local flow = records.flow(flow_id)
  if flow.ending then return end
  local task = records.task(flow, index)
  if task.phase == 'delayed' then
    task.retry_at = nil
    tasks.make_ready(flow, task)
  elseif task.wait.due and task.wait.due <= (task.deadline or math.huge) then
    attempts.settle(flow, task, {ok = true, output = task.wait.output})
  else
    attempts.time_out(flow, task)
  end
end

function fire.rate(queue_id)
  lanes.wake('queue', queue_id)
end

function fire.poll(name)
  local group = watches.group(name)
  group.polling = true
  watches.save_group(group)
  tickets.errand(group.route, watches.errand(name))
end

-- One at a time, because firing one may clear another.
for _ = 1, 200 do
  local name = redis.call('ZRANGE', keys.timers(), '-inf', now, 'BYSCORE', 'LIMIT', 0, 1)[1]
  if not name then break end
  timers.clear(name)
  local kind, subject = string.match(name, '^(%a+)|(.*)$')
  fire[kind](subject)
end

local reply = steps.commit({})
local due = redis.call('ZRANGE', keys.timers(), 0, 0, 'WITHSCORES')[2]
reply.next_ms = due and math.max(0, due - now)
return reply
