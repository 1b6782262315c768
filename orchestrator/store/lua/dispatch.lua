-- Tops up the tickets of every route that has work, which replaces any that were lost.
-- flags: allow-oom
-- include: steps, tickets

for _, route in ipairs(redis.call('SMEMBERS', keys.routes())) do tickets.consider(route) end
if args.ends_tick then redis.call('DEL', keys.tick()) end
return steps.commit({})
