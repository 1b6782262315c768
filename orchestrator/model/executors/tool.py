"""The `tool` executor: a tool of the catalog, with its parameters."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import Data, Deferred, ExecutorConfig, Part, Planner, Text
from orchestrator.model.flow import Plan
from orchestrator.model.routes import Route


class ToolConfig(ExecutorConfig):
    route: ClassVar[Route] = "tool"
    hints: ClassVar[Mapping[str, str]] = {"params": "parameters", "args": "parameters", "name": "tool"}

    tool: str = Field(min_length=1)
    version: Text | None = None
    """By default the organization's pin, else the highest. It is fixed at submission."""
    parameters: Data = None
    """Checked against the tool's JSON Schema."""
    backend: str | None = None
    """The cluster for a Fractal task, or for a cluster tool that names none."""
    resources: Deferred = None
    """Fields of the `hpc` executor, such as `time_limit`, that replace the tool's own on a cluster."""
    zarr_dir: Data = None
    """Fractal: the shared directory in which new images are made."""
    images: Data = None
    """Fractal: the starting images, each a `zarr_url` or `{zarr_url, attributes, types}`."""
    images_from: Data = None
    """Fractal: the outputs of the tasks to go on from. By default, those of its own dependencies."""
    type_filters: Data = None
    """Fractal: only images of these types."""
    attribute_filters: Data = None
    """Fractal: only images whose attributes are among these lists of values."""
    part: SkipJsonSchema[Deferred] = None
    """Set by Skirret on the tasks that a Fractal task is split into."""

    # Planning loads jsonschema, which flows without tools should not pay for.

    @classmethod
    def expand(cls, config: JsonObject, planner: Planner) -> Sequence[Part] | None:
        from orchestrator.tools.fractal.planning import split_task

        return split_task(config, planner)

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        from orchestrator.tools.planning import plan_tool

        return plan_tool(config, planner)
