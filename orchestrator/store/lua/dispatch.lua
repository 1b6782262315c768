-- Tops up the tickets of every route that has work, which replaces any that were lost, and ends the tick.
-- flags: allow-oom
-- include: steps, tickets

for _, route in ipairs(redis.call('SMEMBERS', keys.routes())) do tickets.consider(route) end
redis.call('DEL', keys.tick())
return steps.commit({})
