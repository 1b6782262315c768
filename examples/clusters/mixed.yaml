# A native flow that hands a value to a cluster job, and reads the job's output back.
name: mixed
tasks:
  - id: choose
    executor: shell
    config:
      command: echo 12

  - id: square
    executor: hpc
    depends_on: [choose]
    retries: 1
    config:
      command: echo $(( ${tasks.choose.output.stdout} ** 2 ))
      memory: 100M
      time_limit: "5:00"

  - id: report
    executor: shell
    depends_on: [square]
    config:
      command: echo Job ${tasks.square.output.job_id} says ${tasks.square.output.stdout}
