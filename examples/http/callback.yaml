# Starts a job on a service, and waits with no worker slot until the service acks it. Start service.py first.
name: callback
tasks:
  - id: count
    executor: http
    timeout_secs: 120
    config:
      url: http://127.0.0.1:8765/counts
      mode: callback
  - id: show
    executor: shell
    depends_on: [count]
    config:
      command: echo "${tasks.count.output.lines} lines in ${tasks.count.output.modules} modules"
