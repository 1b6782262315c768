-- Records `handle` as the job of the attempt that holds `token`, in the group `group`.
-- A cancelled attempt is refused, but its handle is still kept, for the poller to stop the job by.
-- flags: allow-oom
-- include: leases, records, steps, watches

local lease = leases.get(args.token)
if not lease then return {refused = 'stale'} end
local flow, task, current = leases.task(lease)
local watch = watches.get(args.group, lease.key)
if not current or flow.ending then
  if watch then
    watch.handle = args.handle
    watches.save(args.group, watch)
  end
  return {refused = 'stale'}
end

watches.move(args.group, lease.route)
local group = watches.group(args.group) or {name = args.group, quiet = 0}
group.executor, group.context, group.route = args.executor, args.context, lease.route
watches.save_group(group)
watches.save(args.group, {
  key = task.key, flow = flow.id, index = task.index, token = args.token, handle = args.handle,
  state = 'held', status = watch and watch.status or 'submitted',
})
task.watch = args.group
records.save(flow, task)
return steps.commit({})
