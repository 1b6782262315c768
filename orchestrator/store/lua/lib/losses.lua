-- What becomes of work whose worker is gone.
-- include: attempts, flows, leases, watches

function losses.give_up(lease, error)
  leases.release(lease)
  redis.call('HINCRBY', keys.counters(), 'lost_leases', 1)
  if lease.kind == 'poll' then
    watches.plan_poll(watches.group(lease.group), 1000)
  elseif lease.kind == 'webhook' then
    flows.end_webhook(lease.flow, error)
  else
    local flow, task, current = leases.task(lease)
    if current then attempts.lose(flow, task, error) end
  end
end
