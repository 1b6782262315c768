-- A schedule is a hash of plain fields. `due` is its next time; in `schedules_due` a claim may put that off.

function schedules.set_due(id, due)
  if due then
    redis.call('HSET', keys.schedule(id), 'due', due)
    redis.call('ZADD', keys.schedules_due(), due, id)
  else
    redis.call('HDEL', keys.schedule(id), 'due')
    redis.call('ZREM', keys.schedules_due(), id)
  end
end

function schedules.remove(id, queue_id)
  redis.call('UNLINK', keys.schedule(id))
  redis.call('ZREM', keys.queue_schedules(queue_id), id)
  redis.call('ZREM', keys.schedules_due(), id)
end

-- Returns whether the queue has none left.
function schedules.remove_some(queue_id)
  for _, id in ipairs(redis.call('ZRANGE', keys.queue_schedules(queue_id), 0, 199)) do
    schedules.remove(id, queue_id)
  end
  return redis.call('EXISTS', keys.queue_schedules(queue_id)) == 0
end
