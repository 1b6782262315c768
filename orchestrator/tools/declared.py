"""What the config file adds to the catalog for tools."""

import logging

from orchestrator.errors import InvalidInput, Problem
from orchestrator.model.base import JsonObject
from orchestrator.model.catalog import Kind
from orchestrator.model.credential import credential_key
from orchestrator.model.tool import NewTool, Tool, ToolFile, ToolPackage
from orchestrator.settings import Settings

logger = logging.getLogger(__name__)


def declared_for_tools(settings: Settings) -> dict[Kind, dict[str, JsonObject]]:
    """Each kind's entries replace the catalog's."""
    return {
        "credential": {
            credential_key(each.organization, each.name): each.model_dump(mode="json")
            for each in settings.credentials
        },
        "declared_tool": _declared_tools(settings),
    }


def _declared_tools(settings: Settings) -> dict[str, JsonObject]:
    found: dict[str, JsonObject] = {}
    for index, entry in enumerate(settings.tools):
        place = f"tools[{index}]" + (f" ({entry.file})" if isinstance(entry, ToolFile) else "")
        try:
            for tool in _read(entry, settings):
                if tool.key in found:
                    raise InvalidInput("invalid_tool", f"{tool.name} {tool.version} is declared twice")
                found[tool.key] = tool.model_dump(mode="json")
        except OSError as error:
            raise InvalidInput("invalid_tool", f"{place} of the config file: {error.strerror}") from None
        except InvalidInput as error:
            details = [Problem(place, str(each)) for each in error.details]
            raise InvalidInput("invalid_tool", f"{place} of the config file: {error}", details) from None
    return found


def _read(entry: NewTool | ToolFile | ToolPackage, settings: Settings) -> list[Tool]:
    # Imported here: most config files declare no tool.
    from orchestrator.declarations import DeclaredCatalog
    from orchestrator.formats.reading import read_document
    from orchestrator.tools.definition import read_definition, try_config
    from orchestrator.tools.fractal.interpreter import find_package
    from orchestrator.tools.fractal.package import package_tools

    if isinstance(entry, ToolPackage):
        registration = package_tools(find_package(entry.package, str(entry.python) if entry.python else None))
        for warning in registration.warnings:
            logger.info("%s: %s", entry.package, warning)
        return registration.tools
    if isinstance(entry, ToolFile):
        tool = read_definition(read_document(entry.file.read_bytes(), settings))
    else:
        tool = read_definition(entry.model_dump())
    try_config(tool, DeclaredCatalog(settings.model_copy(update={"tools": []})), settings)
    return [tool]
