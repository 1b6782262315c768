# Two commands side by side, and a third that uses what they printed.
#
#   skirret run examples/hello.yaml
name: hello
tasks:
  - id: system
    executor: shell
    config:
      command: printf %s "$(uname -s)"
  - id: files
    executor: shell
    config:
      command: printf %d "$(ls | wc -l)"
  - id: greet
    executor: shell
    depends_on: [system, files]
    config:
      command: echo "Hello from ${tasks.system.output.stdout}, where I see ${tasks.files.output.stdout} files."
