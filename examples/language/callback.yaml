# Waits for another system, which answers with:
#
#   curl -H "Authorization: Bearer $SKIRRET_API_KEY" --json '{"status": "success", "output": {"rows": 120}}' \
#     "$SKIRRET_URL/api/v1/flows/FLOW_ID/tasks/import/ack"
name: callback
tasks:
  - id: import
    executor: callback
    timeout_secs: 3600

  - id: report
    executor: shell
    depends_on: import
    config:
      command: echo 'Imported ${tasks.import.output.rows} rows'
