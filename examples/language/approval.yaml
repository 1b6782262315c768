# Asks before it goes on. `skirret run` prompts; on a server, use `skirret approve` or the dashboard.
name: approval
tasks:
  - id: plan
    executor: shell
    config:
      command: printf %s "$(uname -n)"

  - id: confirm
    executor: approval
    depends_on: plan
    timeout_secs: 3600
    config:
      message: Publish the report from ${tasks.plan.output.stdout}?

  - id: publish
    executor: shell
    depends_on: confirm
    config:
      command: echo 'Approved at ${tasks.confirm.output.acked_at}'
