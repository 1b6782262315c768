-- Queues, read once per script and written back by `queues.save`.
-- include: timers

local loaded, stored, configs = {}, {}, {}

function queues.get(id)
  if loaded[id] == nil then
    local fields = redis.call('HMGET', keys.queue(id), 'state', 'config')
    loaded[id] = fields[1] and cjson.decode(fields[1])
    stored[id] = fields[1]
    configs[id] = {text = fields[2]}
  end
  return loaded[id] or nil
end

function queues.config_text(queue)
  return configs[queue.id].text
end

function queues.config(queue)
  local config = configs[queue.id]
  config.value = config.value or cjson.decode(config.text)
  return config.value
end

function queues.save()
  for id, queue in pairs(loaded) do
    local text = queue and cjson.encode(queue)
    if text and text ~= stored[id] then redis.call('HSET', keys.queue(id), 'state', text) end
  end
end

local function tokens_now(queue, limit)
  if not queue.tokens then return limit.max_burst end
  return math.min(limit.max_burst, queue.tokens + math.max(0, now - queue.spent_at) * limit.per_second / 1000)
end

-- How many attempts may start now. When the rate limit is what says none, a timer wakes the queue.
function queues.room(queue)
  local config = queues.config(queue)
  local room = queue.paused and 0 or config.concurrency - queue.running
  local limit = config.rate_limit
  if room > 0 and limit then
    local tokens = tokens_now(queue, limit)
    if tokens < 1 then
      timers.set('rate|' .. queue.id, now + math.ceil((1 - tokens) * 1000 / limit.per_second))
    end
    room = math.min(room, math.floor(tokens))
  end
  return room
end

function queues.admit(queue)
  queue.running = queue.running + 1
  local limit = queues.config(queue).rate_limit
  if limit then
    queue.tokens, queue.spent_at = tokens_now(queue, limit) - 1, now
  end
end

function queues.is_full(queue)
  local limit = queues.config(queue).max_pending_flows
  return limit and redis.call('ZCARD', keys.queue_flows('running', queue.id)) >= limit
end

-- Tells retention when this queue next has something to expire.
function queues.plan_expiry(queue)
  local config, due = queues.config(queue), queue.closing and now
  local function consider(key, seconds)
    local oldest = redis.call('ZRANGE', key, 0, 0, 'WITHSCORES')[2]
    if oldest then due = math.min(due or math.huge, oldest + seconds * 1000) end
  end
  consider(keys.finished(queue.id), config.retention_secs)
  consider(keys.with_artifacts(queue.id), config.artifact_retention_secs)
  if due then
    redis.call('ZADD', keys.expiry(), due, queue.id)
  else
    redis.call('ZREM', keys.expiry(), queue.id)
  end
end
