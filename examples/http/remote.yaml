# Has a service of your own run a task. Start service.py first.
name: remote
tasks:
  - id: count
    executor: remote
    config:
      url: http://127.0.0.1:8765/execute
      word: "raise "
    input:
      module: argparse
  - id: show
    executor: shell
    depends_on: [count]
    config:
      command: echo "argparse raises in ${tasks.count.output.count} places"
