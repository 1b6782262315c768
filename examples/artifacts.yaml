# Tasks hand files to each other, on one machine or many.
#   skirret run examples/artifacts.yaml
name: artifacts
tasks:
  - id: build
    executor: shell
    config:
      command: |
        cd "$TASKED_ARTIFACTS"
        mkdir -p bin squares
        printf '#!/bin/sh\necho $(($1 * $1))\n' > bin/square
        chmod +x bin/square

  - id: square-3
    executor: shell
    depends_on: [build]
    config:
      command: cd "$TASKED_ARTIFACTS" && bin/square 3 > squares/3

  - id: square-4
    executor: shell
    depends_on: [build]
    config:
      command: cd "$TASKED_ARTIFACTS" && bin/square 4 > squares/4

  - id: sum
    executor: shell
    depends_on: [square-*]
    config:
      command: |
        cd "$TASKED_ARTIFACTS"
        echo $(($(cat squares/3) + $(cat squares/4))) | tee sum.txt
        rm -r squares
