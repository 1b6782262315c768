"""The schema of flows, tasks, queues and each executor's config."""
