-- Settles the task `task` of `flow` with `result`. `attempt`, if given, must be the present one.
-- `request` tells a repeat of this call from a second ack.
-- include: attempts, records, steps

local flow = records.flow(args.flow)
if not flow then return {refused = 'no_flow'} end
local task = records.task_named(flow, args.task)
if not task then return {refused = 'no_task'} end
if task.acked_by == args.request then return {} end

local reason = task.wait and task.wait.reason
local early = task.phase == 'running' and task.ackable and not task.signal
if flow.ending or (args.attempt and args.attempt ~= task.attempt) then
  return {refused = 'not_waiting', phase = task.phase}
end
if reason ~= 'ack' and reason ~= 'approval' and not early then
  local about_to_wait = task.waits and not task.signal and (task.phase == 'ready' or task.phase == 'running')
  return {refused = about_to_wait and 'too_soon' or 'not_waiting', phase = task.phase}
end
if reason == 'approval' and args.code ~= task.wait.code then return {refused = 'wrong_code'} end

task.acked_by = args.request
if early then
  task.signal = {result = args.result, during = task.token}
  records.save(flow, task)
else
  attempts.settle(flow, task, args.result)
end
return steps.commit({})
