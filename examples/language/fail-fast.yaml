# Fails on purpose. The quick check's failure stops the slow one, where it would otherwise run to its end.
name: fail-fast
fail_fast: true
tasks:
  - id: check-syntax
    executor: shell
    retries: 0
    config:
      command: echo 'if true; then' | sh -n

  - id: check-endurance
    executor: shell
    config:
      command: sleep 240

  - id: release
    executor: noop
    depends_on: check-*
