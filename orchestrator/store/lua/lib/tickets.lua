-- The Celery messages that call workers to a route.
--
-- A ticket names no task: the claim picks one. So a lost or doubled ticket does no harm, and the right number
-- of them follows from the state alone. They are pushed here, in the step that makes work ready, in the
-- envelope that kombu's Redis transport reads (Celery's message protocol 2).
-- include: lanes

local WINDOW = 16
local ENVELOPE = '{"body":"[[\\"%s\\"],{},null]","content-type":"application/json","content-encoding":"utf-8",'
  .. '"headers":{"lang":"py","task":"skirret.work","id":"%s"},'
  .. '"properties":{"delivery_tag":"%s","delivery_info":{"exchange":"","routing_key":"%s"}}}'

local considered = {}

function tickets.consider(route)
  if not considered[route] then
    considered[route] = true
    redis.call('SADD', keys.routes(), route)
  end
end

-- Work that no queue's limit holds back: a resume, a poll or a webhook.
function tickets.errand(route, errand)
  redis.call('RPUSH', keys.errands(route), cjson.encode(errand))
  tickets.consider(route)
end

-- Takes an errand back. False if a worker has claimed it.
function tickets.recall(route, errand)
  return redis.call('LREM', keys.errands(route), 1, cjson.encode(errand)) == 1
end

local function claimable(route)
  local lane, _, room = lanes.front(route)
  local count = redis.call('LLEN', keys.errands(route)) + redis.call('ZCARD', keys.ring(route))
  if lane then count = count - 1 + math.min(room, tonumber(redis.call('HGET', keys.depth(), lane))) end
  return count
end

function tickets.publish()
  for route in pairs(considered) do
    local wanted = math.min(WINDOW, claimable(route))
    if wanted == 0 then
      redis.call('SREM', keys.routes(), route)
    else
      for number = redis.call('LLEN', route) + 1, wanted do
        local id = string.format('%s-%.0f-%d', route, micros, number)
        redis.call('LPUSH', route, string.format(ENVELOPE, route, id, id, route))
      end
    end
  end
end
