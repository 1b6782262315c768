# Finds its work while it runs: one task for each directory that exists, and then a report over them all.
name: spawn
tasks:
  - id: survey
    executor: spawn
    spawn_output: [counted]
    config:
      command: |
        for name in bin etc lib opt; do
          test -d "/$name" || continue
          cat <<EOF
        - id: count.$name
          executor: shell
          config:
            command: ls /$name/ | wc -l > "\$TASKED_ARTIFACTS/$name"
        EOF
        done
        echo '- {id: counted, executor: noop, depends_on: "count.*"}'

  - id: report
    executor: shell
    depends_on: survey/counted
    config:
      command: |
        echo '${tasks.survey.output.generated_count} tasks were generated'
        cd "$TASKED_ARTIFACTS" && grep -H '' *
