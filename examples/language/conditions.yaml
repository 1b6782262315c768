# Takes one of two branches, by what an earlier task printed. The other is skipped, which is not a failure.
name: conditions
tasks:
  - id: disk
    executor: shell
    config:
      command: |
        df -P . | awk 'NR == 2 { printf "{\"percent_used\": %d}", $5 }'

  - id: warn
    executor: shell
    depends_on: disk
    condition: tasks.disk.output.stdout.percent_used >= 90
    config:
      command: echo 'The disk is ${tasks.disk.output.stdout.percent_used}% full.'

  - id: reassure
    executor: shell
    depends_on: disk
    condition: tasks.disk.output.stdout.percent_used < 90
    config:
      command: echo "$((100 - ${tasks.disk.output.stdout.percent_used}))% of the disk is free."

  - id: done
    executor: noop
    depends_on: [warn, reassure]
