-- Records `worker` as alive, or with `leaving` forgets it, and replies with the leases that it holds.
-- A starting worker also forgets those that have been `silent_ms` without a word.
-- flags: allow-oom
-- include: leases

if args.leaving then
  redis.call('HDEL', keys.workers(), args.worker.name)
else
  args.worker.seen = now
  if redis.call('HSET', keys.workers(), args.worker.name, cjson.encode(args.worker)) == 1 then
    local sample = redis.call('HRANDFIELD', keys.workers(), 100, 'WITHVALUES')
    for position = 1, #sample, 2 do
      if now - cjson.decode(sample[position + 1]).seen > args.silent_ms then
        redis.call('HDEL', keys.workers(), sample[position])
      end
    end
  end
end

local processes = {}
for _, token in ipairs(redis.call('SMEMBERS', keys.worker_leases(args.worker.name))) do
  processes[token] = leases.get(token).process
end
return {processes = processes}
