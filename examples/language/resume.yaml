# Fails until a file is uploaded, and then goes on from where it stopped. On a server:
#   FLOW=$(skirret submit examples/language/resume.yaml)
#   echo 3 | curl -H "Authorization: Bearer $SKIRRET_API_KEY" -T - "$SKIRRET_URL/api/v1/flows/$FLOW/artifacts/factor"
#   skirret retry "$FLOW"
#   skirret export "$FLOW" --with-artifacts --output resume.json
name: resume
tasks:
  - id: measure
    executor: shell
    config:
      command: seq 4 > "$TASKED_ARTIFACTS/readings"

  - id: scale
    executor: shell
    depends_on: measure
    retries: 0
    config:
      command: |
        set -e
        cd "$TASKED_ARTIFACTS"
        read -r factor < factor
        while read -r reading; do echo $((reading * factor)); done < readings | tee scaled
