# A flow worth repeating. On a server, every weekday at half past six:
#   skirret schedule create examples/scheduled-report.yaml --cron '30 6 * * mon-fri' --timezone Europe/Lisbon
name: disk-report
tasks:
  - id: report
    executor: shell
    config:
      command: df -k . | tee "$TASKED_ARTIFACTS/disk.txt"
