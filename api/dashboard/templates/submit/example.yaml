name: first flow
tasks:
  - id: check.system
    executor: shell
    config:
      command: uname -s
  - id: check.disk
    executor: shell
    config:
      command: df -h .

  - id: confirm
    executor: approval
    depends_on: check.*
    config:
      message: Write the report?

  - id: report
    executor: shell
    depends_on: confirm
    config:
      command: date | tee "$TASKED_ARTIFACTS/report.txt"
