-- Jobs outside Skirret. A watch is `held` while its attempt has a slot, `waiting` while the poller has it,
-- `finished` once the poller has woken the task, and `abandoned` when the attempt ended before the job did.
-- It outlives its flow if need be, so that a cancel always reaches the scheduler.
-- include: tickets, timers

-- Long enough for a burst of submissions to share one poll.
local FIRST_POLL_MS = 300

function watches.get(group, key)
  local text = redis.call('HGET', keys.watches(group), key)
  return text and cjson.decode(text) or nil
end

function watches.save(group, watch)
  redis.call('HSET', keys.watches(group), watch.key, cjson.encode(watch))
end

function watches.group(name)
  local text = redis.call('HGET', keys.watch_groups(), name)
  return text and cjson.decode(text) or nil
end

function watches.save_group(group)
  redis.call('HSET', keys.watch_groups(), group.name, cjson.encode(group))
end

function watches.errand(name)
  return {kind = 'poll', group = name}
end

-- Has the group polled from `route`. A poll that waits on the old one goes along, since no worker may be left there.
function watches.move(name, route)
  local group = watches.group(name)
  if not group or group.route == route then return end
  if group.polling and tickets.recall(group.route, watches.errand(name)) then
    tickets.errand(route, watches.errand(name))
  end
  group.route = route
  watches.save_group(group)
end

-- A group is `polling` from its errand to that errand's end, and has a timer only in between.
function watches.plan_poll(group, delay_ms)
  if redis.call('EXISTS', keys.watches(group.name)) == 0 then
    timers.clear('poll|' .. group.name)
    redis.call('HDEL', keys.watch_groups(), group.name)
    return
  end
  if group.hurry then delay_ms = math.min(delay_ms, FIRST_POLL_MS) end
  group.polling, group.hurry = nil, nil
  local planned = tonumber(redis.call('ZSCORE', keys.timers(), 'poll|' .. group.name) or 0)
  if planned == 0 or now + delay_ms < planned then timers.set('poll|' .. group.name, now + delay_ms) end
  watches.save_group(group)
end

local function hurry(name)
  local group = watches.group(name)
  group.quiet, group.hurry = 0, true
  if group.polling then watches.save_group(group) else watches.plan_poll(group, FIRST_POLL_MS) end
end

function watches.hand_to_poller(task)
  local watch = watches.get(task.watch, task.key)
  watch.state = 'waiting'
  watches.save(task.watch, watch)
  hurry(task.watch)
end

-- An executor that returns a result has seen to its job; after any other end, the poller must stop it.
function watches.close(task, seen_to)
  local name = task.watch
  if not name then return end
  task.watch = nil
  local watch = watches.get(name, task.key)
  if seen_to then
    redis.call('HDEL', keys.watches(name), task.key)
    local group = watches.group(name)
    if not group.polling and redis.call('EXISTS', keys.watches(name)) == 0 then watches.plan_poll(group, 0) end
  else
    watch.state = 'abandoned'
    watches.save(name, watch)
    hurry(name)
  end
end
