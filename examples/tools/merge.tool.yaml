name: csv:merge
version: 1.0
description: Joins two CSV files that have the same header, and sorts their rows.
parameters:
  type: object
  properties:
    first: { type: string }
    second: { type: string }
    output: { type: string, default: merged.csv }
  required: [first, second]
  additionalProperties: false
executor: shell
config:
  command: |
    set -e
    head -n 1 < "${params.first}" > "${params.output}"
    { tail -n +2 < "${params.first}"; tail -n +2 < "${params.second}"; } | sort >> "${params.output}"
