# Two containers pass a file through the flow's artifacts. Needs Docker or Podman.
name: word count
tasks:
  - id: write
    executor: container
    config:
      image: python:3.13-slim
      command:
        - python3
        - -c
        - |
          import os, urllib.request
          url = os.environ["TASKED_ARTIFACT_URL"] + "/poem.txt"
          urllib.request.urlopen(urllib.request.Request(url, b"the tide goes out and the tide comes in", method="PUT"))

  - id: count
    executor: container
    depends_on: [write]
    config:
      image: python:3.13-slim
      memory_mb: 128
      command:
        - python3
        - -c
        - |
          import json, os, urllib.request
          words = urllib.request.urlopen(os.environ["TASKED_ARTIFACT_URL"] + "/poem.txt").read().split()
          print(json.dumps({"words": len(words), "distinct": len(set(words))}))

  - id: report
    executor: container
    depends_on: [count]
    config:
      image: python:3.13-slim
      network: none
      command: [sh, -c, 'echo "${tasks.count.output.stdout.words} words, ${tasks.count.output.stdout.distinct} distinct"']
