# The most frequent words in the Python and Markdown files below the current directory.
#
#   skirret run examples/word-report.yaml
name: word-report
tasks:
  # Fans out: prints one counting task for each folder, and a join that waits for all of them.
  - id: count
    executor: spawn
    spawn_output: [merge]
    config:
      command: |
        python3 - <<'PYTHON'
        import json, pathlib, shlex

        COUNT = """
        find {folder} -type f \\( -name '*.py' -o -name '*.md' \\) -exec cat {{}} + |
          LC_ALL=C tr -cs 'A-Za-z' '\\n' | LC_ALL=C tr 'A-Z' 'a-z' | awk 'length > 4' > "$TASKED_ARTIFACTS/{n}.words"
        echo "$(wc -l < "$TASKED_ARTIFACTS/{n}.words") words"
        """
        MERGE = """
        cd "$TASKED_ARTIFACTS" && touch none.words
        cat *.words | sort | uniq -c | sort -k1,1nr -k2 > counts
        awk '{ total += $1 } END { printf "{\\"total\\": %d, \\"distinct\\": %d}\\n", total, NR }' counts
        """

        def shell(name, command, **more):
            return {"id": name, "executor": "shell", "config": {"command": command}, **more}

        folders = sorted(p.name for p in pathlib.Path().iterdir() if p.is_dir() and p.name[0] != ".")
        counters = [
            shell(f"in-{name}", COUNT.format(folder=shlex.quote(f"./{name}"), n=n))
            for n, name in enumerate(folders)
        ]
        print(json.dumps([*counters, shell("merge", MERGE, depends_on=[task["id"] for task in counters])]))
        PYTHON

  # Exactly one of the next two runs. A path may continue into text that holds JSON.
  - id: report
    executor: shell
    depends_on: [count/merge]
    condition: tasks["count/merge"].output.stdout.total > 0
    config:
      command: |
        echo "The most frequent of ${tasks.count/merge.output.stdout.distinct} words of five letters or more:"
        head -n 12 "$TASKED_ARTIFACTS/counts" | awk '
          NR == 1 { most = $1 }
          { bar = ""; while (length(bar) < 40 * $1 / most) bar = bar "#"; printf "%-14s %6d %s\n", $2, $1, bar }'

  - id: nothing-found
    executor: shell
    depends_on: [count/merge]
    condition: tasks["count/merge"].output.stdout.total == 0
    config:
      command: echo "No folder here holds a Python or Markdown file."
