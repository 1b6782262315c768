-- Leases. Each piece of claimed work has one; its token is the fence that a report must pass.
-- A task's lease holds its place in the queue's concurrency, so a cancelled task counts until it has stopped.
-- include: lanes, queues, records

function leases.get(token)
  local text = redis.call('HGET', keys.holders(), token)
  return text and cjson.decode(text) or nil
end

function leases.grant(lease, claim)
  lease.token, lease.worker, lease.process = claim.token, claim.worker, claim.process
  redis.call('HSET', keys.holders(), lease.token, cjson.encode(lease))
  redis.call('ZADD', keys.leases(), now + claim.lease_ms, lease.token)
  redis.call('SADD', keys.worker_leases(lease.worker), lease.token)
  return lease
end

function leases.release(lease)
  redis.call('HDEL', keys.holders(), lease.token)
  redis.call('ZREM', keys.leases(), lease.token)
  redis.call('SREM', keys.worker_leases(lease.worker), lease.token)
  local queue = lease.queue and queues.get(lease.queue)
  if queue then
    queue.running = math.max(0, queue.running - 1)
    lanes.wake('queue', queue.id)
  end
  local flow = lease.flow_seat and records.flow(lease.flow)
  if flow then lanes.free_flow_seat(flow) end
end

-- The flow and task whose latest attempt is this lease's, and whether that attempt still runs under it.
function leases.task(lease)
  local flow = lease and lease.index and records.flow(lease.flow)
  local task = flow and records.task(flow, lease.index)
  if not task or task.key ~= lease.key then return nil end
  return flow, task, task.token == lease.token
end
