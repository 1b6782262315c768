"""Runs random flows through a fleet while breaking it, and checks the promises in docs/failures.md."""
