"""The catalog of tools."""

from pydantic import TypeAdapter, ValidationError

from api.routing import ADMIN, ANY_KEY, Call, Routes
from orchestrator.errors import InvalidInput
from orchestrator.model.base import Model
from orchestrator.model.fractal import InstalledPackage
from orchestrator.model.queue import Organization
from orchestrator.model.tool import NewTool, Pin, Registration, Tool, ToolDetail, ToolSummary
from orchestrator.tools.definition import read_definition, try_config
from orchestrator.tools.fractal.package import package_tools
from orchestrator.tools.registry import ToolRegistry

routes = Routes("Tools")


class VersionQuery(Model):
    version: str | None = None


class AddedTool(Tool):
    warnings: list[str]


@routes.get("/tools", ANY_KEY)
def list_tools(call: Call) -> list[ToolSummary]:
    """List the tools, with their versions."""
    return _registry(call).summaries()


@routes.post(
    "/tools",
    ADMIN,
    status=201,
    errors=[409],
    consumes={"application/json": NewTool, "application/yaml": str},
)
def add_tool(call: Call) -> AddedTool:
    """Add one version of a tool.

    A version never changes: the same definition again is accepted, and another is refused with 409.
    """
    tool = read_definition(call.document())
    warnings = try_config(tool, call.store.catalog, call.settings)
    _registry(call).add([tool])
    return AddedTool(**dict(tool), warnings=warnings)


@routes.post("/tool-packages", ADMIN, status=201, invalid="invalid_manifest", errors=[409])
def add_package(call: Call, body: InstalledPackage) -> Registration:
    """Add each task of a Fractal package as a tool: all of them, or none."""
    registration = package_tools(body)
    _registry(call).add(registration.tools)
    return registration


@routes.get("/tools/{name}", ANY_KEY, errors=[404])
def get_tool(call: Call, name: str, query: VersionQuery) -> ToolDetail:
    """Get a tool with its parameters' schema; by default, the version that a task would get."""
    return _registry(call).detail(name, query.version)


@routes.delete("/tools/{name}", ADMIN, errors=[404, 409])
def remove_tool(call: Call, name: str, query: VersionQuery) -> None:
    """Remove one version of a tool, or all. Flows that were already submitted keep theirs."""
    _registry(call).remove(name, query.version)


@routes.put("/tools/{name}/pins/{organization}", ADMIN, errors=[404])
def pin_tool(call: Call, name: str, organization: str, body: Pin) -> None:
    """Choose the version for an organization's tasks that name none."""
    try:
        TypeAdapter(Organization).validate_python(organization)
    except ValidationError:
        raise InvalidInput(
            "invalid_request", f"{organization[:200]!r} cannot name an organization."
        ) from None
    _registry(call).pin(name, body.version, organization)


@routes.delete("/tools/{name}/pins/{organization}", ADMIN, errors=[404])
def unpin_tool(call: Call, name: str, organization: str) -> None:
    """Let an organization's tasks get the highest version again."""
    _registry(call).unpin(name, organization)


def _registry(call: Call) -> ToolRegistry:
    return ToolRegistry(call.store, call.caller.key.organization if call.caller.key else None)
