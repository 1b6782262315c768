# Calls the integration in integrations/stdlib.json, then one that is defined inline. Start service.py first, then:
#   skirret run integration.yaml --integrations-dir integrations
name: integration
tasks:
  - id: list
    executor: stdlib
    config:
      operation: list_modules
      prefix: s
  - id: first
    executor: api
    depends_on: [list]
    config:
      definition:
        name: inline
        base_url: http://127.0.0.1:8765
        operations:
          size:
            method: GET
            path: /modules/${params.module}
            response:
              extract: {bytes: size.bytes}
      operation: size
      module: ${tasks.list.output.body.0.name}
