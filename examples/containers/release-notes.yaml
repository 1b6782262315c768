# A model drafts release notes from a list of changes. Needs Docker or Podman, and a key:
#   ANTHROPIC_API_KEY=... skirret run examples/containers/release-notes.yaml
name: release notes
tasks:
  - id: changes
    executor: shell
    config:
      command: printf '%s\n' 'Resume interrupted uploads' 'Show times in the local zone'

  - id: draft
    executor: agent
    depends_on: [changes]
    config:
      provider: claude
      model: sonnet
      max_tokens: 2048
      prompt: |
        Write two sentences of release notes for these changes:
        ${tasks.changes.output.stdout}
      env:
        ANTHROPIC_API_KEY: ${secrets.ANTHROPIC_API_KEY}

  - id: show
    executor: shell
    depends_on: [draft]
    config:
      command: printf '%s\n' "${tasks.draft.output.response}"
