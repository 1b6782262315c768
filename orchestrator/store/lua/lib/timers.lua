-- Timers. The coordinator's clock sleeps until the earliest, so a new earliest one must wake it.

function timers.set(name, due)
  redis.call('ZADD', keys.timers(), due, name)
  if redis.call('ZRANGE', keys.timers(), 0, 0)[1] == name then redis.call('PUBLISH', keys.alarm(), '') end
end

function timers.clear(name)
  redis.call('ZREM', keys.timers(), name)
end

function timers.of_task(flow, task)
  return 'task|' .. flow.id .. '|' .. task.index
end
