# A command that fails twice and then works, with a growing pause between attempts.
name: retries
tasks:
  - id: unsteady
    executor: shell
    retries: 4
    backoff: {exponential: {initial_delay_ms: 100}}
    timeout_secs: 30
    config:
      command: |
        echo "attempt $SKIRRET_ATTEMPT"
        test "$SKIRRET_ATTEMPT" -ge 3

  - id: settle
    executor: delay
    depends_on: unsteady
    config: {seconds: 0.2}
