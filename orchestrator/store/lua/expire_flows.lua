-- Removes some of the flows and artifacts that are past their queue's retention. Replies whether there are `more`.
-- A queue that is being deleted loses all its flows, and then goes itself.
-- flags: allow-oom
-- include: queues, schedules, timers

local LIMIT = 50

local function remove_flow(queue, id)
  local flow = cjson.decode(redis.call('HGET', keys.flow(id), 'state'))
  for _, state in ipairs({'all', flow.state}) do
    redis.call('ZREM', keys.flows(state), id)
    redis.call('ZREM', keys.queue_flows(state, queue.id), id)
  end
  redis.call('ZREM', keys.finished(queue.id), id)
  redis.call('ZREM', keys.with_artifacts(queue.id), id)
  if flow.idempotency then redis.call('DEL', keys.idempotency(flow.idempotency)) end
  redis.call('UNLINK', keys.flow(id), keys.specs(id), keys.tasks(id), keys.ids(id), keys.promises(id),
    keys.outputs(id), keys.logs(id), keys.events(id))
  redis.call('SADD', keys.trash(), 'flow|' .. id)
end

local function remove_artifacts(queue, id)
  local flow = cjson.decode(redis.call('HGET', keys.flow(id), 'state'))
  flow.artifacts_expired = true
  redis.call('HSET', keys.flow(id), 'state', cjson.encode(flow))
  redis.call('ZREM', keys.with_artifacts(queue.id), id)
  redis.call('SADD', keys.trash(), 'artifacts|' .. id)
end

local function older_than(key, seconds)
  return redis.call('ZRANGE', key, '-inf', seconds and now - seconds * 1000 or '+inf', 'BYSCORE', 'LIMIT', 0, LIMIT)
end

local queue_id = args.queue or redis.call('ZRANGE', keys.expiry(), '-inf', now, 'BYSCORE', 'LIMIT', 0, 1)[1]
local queue = queue_id and queues.get(queue_id)
if not queue or (args.queue and not queue.closing) then return end

local config = queues.config(queue)
for _, id in ipairs(older_than(keys.finished(queue.id), not queue.closing and config.retention_secs)) do
  remove_flow(queue, id)
end
for _, id in ipairs(older_than(keys.with_artifacts(queue.id), config.artifact_retention_secs)) do
  remove_artifacts(queue, id)
end

if queue.closing and schedules.remove_some(queue.id) and redis.call('EXISTS', keys.finished(queue.id)) == 0 then
  redis.call('DEL', keys.queue(queue.id))
  redis.call('SREM', keys.queues(), queue.id)
  redis.call('ZREM', keys.expiry(), queue.id)
  redis.call('HDEL', keys.secret_variables(), 'queue|' .. queue.id)
  redis.call('HINCRBY', keys.meta(), 'revision', 1)
  timers.clear('rate|' .. queue.id)
else
  queues.plan_expiry(queue)
end
return {more = true}
