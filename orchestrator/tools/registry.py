"""Changes a server's catalog of tools, and describes it."""

import json
from collections.abc import Sequence

from orchestrator.errors import Conflict, NotFound, Problem
from orchestrator.model.queue import DEFAULT_ORGANIZATION
from orchestrator.model.tool import Tool, ToolDetail, ToolSummary, pin_key
from orchestrator.store import Store
from orchestrator.tools.lookup import ToolLookup


class NoSuchTool(NotFound):
    def __init__(self, name: str, problem: Problem) -> None:
        super().__init__("tool", name)
        self.message = problem.message


class ToolRegistry:
    """The catalog as one request sees it. With an `organization`, others' pins are not shown."""

    def __init__(self, store: Store, organization: str | None = None) -> None:
        self._catalog = store.catalog
        self._lookup = ToolLookup(store.catalog)
        self._organization = organization

    def summaries(self) -> list[ToolSummary]:
        details = map(self.detail, self._lookup.names())
        return [ToolSummary.model_validate(each, from_attributes=True) for each in details]

    def detail(self, name: str, version: str | None = None) -> ToolDetail:
        pins, versions = self._pins(name), self._lookup.versions(name)
        pinned = pins.get(self._organization or DEFAULT_ORGANIZATION)
        if version is None and versions:
            # A pin outlives a version that was taken out of the config file.
            version = pinned if pinned in versions else versions[-1]
        return ToolDetail(**dict(self._find(name, version)), versions=versions, pins=pins)

    def add(self, tools: Sequence[Tool]) -> None:
        """All are added, or none. Adding the same again changes nothing."""
        new = [tool for tool in tools if not self._is_there(tool)]
        added: list[Tool] = []
        try:
            for tool in new:
                if self._catalog.add("tool", tool.key, tool.model_dump(mode="json")):
                    added.append(tool)
                else:
                    self._is_there(tool)
        except Conflict:
            for tool in added:
                self._catalog.delete("tool", tool.key)
            raise

    def remove(self, name: str, version: str | None) -> None:
        """Without a version, removes them all, and the pins with them. Flows keep what they were given."""
        versions = [version] if version else self._lookup.versions(name)
        tools = [self._find(name, each) for each in versions] or [self._find(name, None)]
        pins = self._pins(name)
        for tool in tools:
            if self._catalog.get("tool", tool.key) is None:
                source = "is built in" if tool.kind == "builtin" else "comes from the server's config file"
                raise Conflict("tool_not_removable", f"{name} {tool.version} {source}.")
        if holders := [organization for organization, pinned in pins.items() if pinned == version]:
            raise Conflict("tool_pinned", f"{name} {version} is pinned by {', '.join(holders)}.")
        for tool in tools:
            self._catalog.delete("tool", tool.key)
        for organization in () if version else pins:
            self.unpin(name, organization)

    def pin(self, name: str, version: str, organization: str) -> None:
        self._find(name, version)
        self._catalog.put("pin", pin_key(organization, name), {"version": version})

    def unpin(self, name: str, organization: str) -> None:
        if not self._catalog.delete("pin", pin_key(organization, name)):
            raise NotFound("pin", pin_key(organization, name))

    def _find(self, name: str, version: str | None) -> Tool:
        tool = self._lookup.choose(name, version, DEFAULT_ORGANIZATION)
        if isinstance(tool, Problem):
            raise NoSuchTool(name, tool)
        return tool

    def _is_there(self, tool: Tool) -> bool:
        present = self._lookup.get(tool.name, tool.version)
        if present and _content(present) != _content(tool):
            message = (
                f"{tool.name} {tool.version} exists with another definition; give this one a new version."
            )
            raise Conflict("tool_already_exists", message)
        return present is not None

    def _pins(self, name: str) -> dict[str, str]:
        pins = {}
        for key, pin in sorted(self._catalog.all("pin").items()):
            organization, _, pinned = key.partition("/")
            if pinned == name and self._organization in (None, organization):
                pins[organization] = pin["version"]
        return pins


def _content(tool: Tool) -> str:
    # As text, since Python holds that true equals 1.
    return json.dumps(tool.model_dump(mode="json"), sort_keys=True)
