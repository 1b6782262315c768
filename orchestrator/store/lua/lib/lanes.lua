-- Ready tasks, and whose turn it is. A route's lanes take turns, and so do a lane's flows.
-- A lane or flow that a limit holds back leaves the rotation until that limit has room, so a claim never scans.
-- include: queues, records, tickets

local offered, depth_changes, turn = {}, {}, micros

local function next_turn()
  turn = turn + 1
  return turn
end

-- Returns the route, the queue, and the gate's limit and name if there is one.
local function parse(lane)
  local route, queue_id, limit, gate = string.match(lane, '^([^|]*)|([^|]*)|(%d*)|?(.*)$')
  return route, queue_id, tonumber(limit), gate
end

local function enter_ring(lane)
  local route = parse(lane)
  redis.call('ZADD', keys.ring(route), 'NX', next_turn(), lane)
  tickets.consider(route)
end

local function offer(flow, lane)
  redis.call('ZADD', keys.lane(lane), 'NX', next_turn(), flow.id)
  enter_ring(lane)
end

local function withdraw(flow_id, lane)
  offered = {}
  redis.call('ZREM', keys.lane(lane), flow_id)
  if redis.call('EXISTS', keys.lane(lane)) == 0 then
    local route, queue_id, limit, gate = parse(lane)
    redis.call('ZREM', keys.ring(route), lane)
    redis.call('SREM', keys.parked('queue', queue_id), lane)
    if limit then redis.call('SREM', keys.parked('gate', gate), lane) end
  end
end

local function change_depth(lane, change)
  depth_changes[lane] = (depth_changes[lane] or 0) + change
end

function lanes.route(route, queue, own_pool)
  local pool = route ~= 'control' and (queues.config(queue).pool or own_pool)
  return 'skirret.' .. route .. (pool and '.' .. pool or '')
end

function lanes.push(flow, task)
  local route = lanes.route(task.route, queues.get(flow.queue), task.pool)
  local lane = route .. '|' .. flow.queue .. '|' .. (task.gate and task.gate.limit .. '|' .. task.gate.name or '')
  local ready = keys.ready(flow.id, lane)
  redis.call('RPUSH', ready, task.index)
  change_depth(lane, 1)
  if not offered[ready] then
    redis.call('SADD', keys.flow_lanes(flow.id), lane)
    offer(flow, lane)
    offered[ready] = true
  end
end

-- Takes up to `count` task indexes, and sends the flow and the lane to the back.
function lanes.pop(flow, lane, count)
  local ready = keys.ready(flow.id, lane)
  local indexes = redis.call('LPOP', ready, count) or {}
  change_depth(lane, -#indexes)
  redis.call('ZADD', keys.ring((parse(lane))), 'XX', next_turn(), lane)
  if redis.call('EXISTS', ready) == 1 then
    redis.call('ZADD', keys.lane(lane), 'XX', next_turn(), flow.id)
  else
    redis.call('SREM', keys.flow_lanes(flow.id), lane)
    withdraw(flow.id, lane)
  end
  return indexes
end

local function park(route, lane, kind, name)
  offered = {}
  redis.call('ZREM', keys.ring(route), lane)
  redis.call('SADD', keys.parked(kind, name), lane)
end

-- The lane and flow whose turn it is, and how many of that lane's tasks its limits would let start.
function lanes.front(route)
  for _ = 1, 200 do
    local lane = redis.call('ZRANGE', keys.ring(route), 0, 0)[1]
    if not lane then return nil end
    local _, queue_id, limit, gate = parse(lane)
    local room = queues.room(queues.get(queue_id))
    local seats = limit and limit - (redis.call('HGET', keys.seats(), gate) or 0) or room
    if room <= 0 then
      park(route, lane, 'queue', queue_id)
    elseif seats <= 0 then
      park(route, lane, 'gate', gate)
    else
      local flow = records.flow(redis.call('ZRANGE', keys.lane(lane), 0, 0)[1])
      if not flow.max_concurrent or flow.seats < flow.max_concurrent then
        return lane, flow, math.min(room, seats)
      end
      flow.parked = true
      withdraw(flow.id, lane)
    end
  end
end

-- `kind` is `queue` or `gate`.
function lanes.wake(kind, name)
  local parked = redis.call('SMEMBERS', keys.parked(kind, name))
  if #parked == 0 then return end
  redis.call('DEL', keys.parked(kind, name))
  for _, lane in ipairs(parked) do enter_ring(lane) end
end

function lanes.free_flow_seat(flow)
  flow.seats = flow.seats - 1
  if not flow.parked then return end
  flow.parked = nil
  for _, lane in ipairs(redis.call('SMEMBERS', keys.flow_lanes(flow.id))) do offer(flow, lane) end
end

function lanes.drop(flow)
  for _, lane in ipairs(redis.call('SMEMBERS', keys.flow_lanes(flow.id))) do
    change_depth(lane, -redis.call('LLEN', keys.ready(flow.id, lane)))
    redis.call('UNLINK', keys.ready(flow.id, lane))
    withdraw(flow.id, lane)
  end
  redis.call('DEL', keys.flow_lanes(flow.id))
end

function lanes.save_depths()
  for lane, change in pairs(depth_changes) do
    if change ~= 0 and redis.call('HINCRBY', keys.depth(), lane, change) == 0 then
      redis.call('HDEL', keys.depth(), lane)
    end
  end
end
