-- The newest part of a task's log. Older lines are in the file store, up to line `base`.
-- include: records

-- `change` is {after, head, part}: the new head, which applies only on top of `after` lines, so never twice.
-- With no `part`, all that Redis held has moved to the file store. The caller saves the task.
function logs.apply(flow, task, change)
  local old = task.log or {count = 0, parts = 0}
  if old.count ~= change.after then return end
  task.log = change.head
  if change.part then
    redis.call('HSET', keys.logs(flow.id), task.log.parts .. ':' .. task.id, change.part)
  else
    for part = 1, old.parts do redis.call('HDEL', keys.logs(flow.id), part .. ':' .. task.id) end
  end
  -- Only the latest such event is kept, so a long log does not grow the stream.
  if old.event then redis.call('XDEL', keys.events(flow.id), old.event) end
  task.log.event = records.event(flow, 'log', task.id, task.log.count)
end
