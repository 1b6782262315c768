# Tells a service how the flow ended. Start service.py first: it prints what it is told.
name: webhooks
webhooks:
  on_complete: http://127.0.0.1:8765/hooks/complete
  on_failure: http://127.0.0.1:8765/hooks/failure
tasks:
  - id: space
    executor: shell
    config:
      command: df -h .
