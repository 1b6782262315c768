-- Ends the poll or webhook that holds `token`.
-- A poll gives `next_ms` and whether anything `changed`; a webhook, its `error`.
-- flags: allow-oom
-- include: flows, leases, steps, watches

local lease = leases.get(args.token)
if not lease then return end
leases.release(lease)
if lease.kind == 'poll' then
  local group = watches.group(lease.group)
  group.quiet = (args.changed or group.hurry) and 0 or group.quiet + 1
  watches.plan_poll(group, args.next_ms)
else
  flows.end_webhook(lease.flow, args.error)
end
return steps.commit({})
