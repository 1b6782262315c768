# Runs a child flow and waits for it. The child uses one output of its parent and one of its own.
name: trigger
tasks:
  - id: stamp
    executor: shell
    config:
      command: printf %s "$(date -u +%Y.%m.%d)"

  - id: release
    executor: trigger
    depends_on: stamp
    config:
      queue: default
      flow:
        name: release
        tasks:
          - id: label
            executor: shell
            config:
              command: printf 'release-%s' '${tasks.stamp.output.stdout}'
          - id: announce
            executor: shell
            depends_on: label
            config:
              command: echo 'Published ${tasks.label.output.stdout}'

  - id: summary
    executor: shell
    depends_on: release
    config:
      command: echo 'Flow ${tasks.release.output.flow_id} ran ${tasks.release.output.task_count} tasks.'
