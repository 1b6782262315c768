# A ScriptHut task list. With no backend configured, it runs on this machine:
#   skirret run examples/clusters/estimate-pi.yaml
tasks:
  - id: prepare
    name: Make room for the samples
    command: mkdir -p pi-samples && rm -f pi-samples/*.txt

  - id: sample.1
    name: First sample
    deps: [prepare]
    working_dir: pi-samples
    memory: 100M
    time_limit: "5:00"
    env_vars: {SEED: 1}
    command: &sample |
      awk -v seed="$SEED" 'BEGIN {
        srand(seed)
        for (i = 0; i < 100000; i++) inside += rand() ^ 2 + rand() ^ 2 < 1
        print 4 * inside / 100000
      }' > "$SEED.txt"

  - id: sample.2
    name: Second sample
    deps: [prepare]
    working_dir: pi-samples
    memory: 100M
    time_limit: "5:00"
    env_vars: {SEED: 2}
    command: *sample

  - id: estimate
    name: Average the samples
    deps: ["sample.*"]
    command: |
      awk '{ sum += $1 } END { printf "pi is about %.1f\n", sum / NR }' pi-samples/*.txt
