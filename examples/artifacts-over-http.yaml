# The same files over HTTP, as a container reaches them. Needs curl.
#   skirret run examples/artifacts-over-http.yaml
name: artifacts-over-http
tasks:
  - id: upload
    executor: shell
    config:
      command: printf 'bed,plants\nnorth,12\n' | curl -fsS -T - "$TASKED_ARTIFACT_URL/survey/beds.csv"

  - id: download
    executor: shell
    depends_on: [upload]
    config:
      command: curl -fsS "$TASKED_ARTIFACT_URL/survey/beds.csv"

  - id: read-from-directory
    executor: shell
    depends_on: [upload]
    config:
      command: tail -n 1 "$TASKED_ARTIFACTS/survey/beds.csv"
