# Fetches JSON, and posts a part of it on. Start service.py first.
name: request
tasks:
  - id: fetch
    executor: http
    config:
      method: GET
      url: http://127.0.0.1:8765/modules/argparse
  - id: report
    executor: http
    depends_on: [fetch]
    config:
      url: http://127.0.0.1:8765/reports
    # With no body in the config, the input is sent.
    input:
      module: ${tasks.fetch.output.body.name}
      lines: ${tasks.fetch.output.body.size.lines}
