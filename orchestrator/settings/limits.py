"""The limits on what a flow may hold."""

from pydantic import PositiveInt

from orchestrator.model.base import Model

KIB = 1024
MIB = 1024 * KIB
GIB = 1024 * MIB


class Limits(Model):
    max_document_bytes: PositiveInt = 64 * MIB
    """A flow document or a generator's output, with YAML aliases expanded."""
    max_document_depth: PositiveInt = 64
    max_tasks: PositiveInt = 250_000
    max_dependencies: PositiveInt = 2_500_000
    max_spawn_depth: PositiveInt = 8
    max_trigger_depth: PositiveInt = 8
    max_condition_length: PositiveInt = 10_000
    max_condition_depth: PositiveInt = 64
    max_output_bytes: PositiveInt = MIB
    """Of each stream, in a task's result."""
    max_log_bytes: PositiveInt = GIB
    max_inline_bytes: PositiveInt = 64 * KIB
    """Of a task's output and log in Redis, half each. The rest lives in the file store."""
    max_artifact_bytes: PositiveInt = 10 * GIB
