-- Applies what the poll that holds `token` saw. Each of `jobs` is {key, seen, handle, status, finished, output, log};
-- `seen` names the watch as the poll read it, and one that has changed since is left for the next poll.
-- flags: allow-oom
-- include: attempts, leases, logs, records, steps, watches

local lease = leases.get(args.token)
if not lease then return {refused = 'stale'} end

local function update(watch, job)
  watch.handle = job.handle
  if watch.state == 'abandoned' then
    if job.finished then redis.call('HDEL', keys.watches(lease.group), watch.key) else watches.save(lease.group, watch) end
    return
  end
  local flow = records.flow(watch.flow)
  local task = records.task(flow, watch.index)
  if job.log then logs.apply(flow, task, job.log) end
  if job.output then records.set_output(flow, task, job.output) end
  if job.status ~= watch.status then
    watch.status, task.wait.status = job.status, job.status
    records.event(flow, job.status == 'running' and 'running' or 'job', task.id, task.attempt)
  end
  if job.finished then
    watch.state = 'finished'
    attempts.requeue(flow, task, {status = job.status})
  else
    records.save(flow, task)
  end
  watches.save(lease.group, watch)
end

for _, job in ipairs(args.jobs) do
  local watch = watches.get(lease.group, job.key)
  if watch and watch.state .. watch.token == job.seen then update(watch, job) end
end
return steps.commit({})
