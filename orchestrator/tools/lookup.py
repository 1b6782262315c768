"""Finds tools, wherever they were defined: built in, in the config file, or registered."""

import difflib
from collections import defaultdict
from functools import cached_property

from orchestrator.errors import Problem
from orchestrator.formats.problems import quoted
from orchestrator.model.catalog import Catalog
from orchestrator.model.tool import Tool, pin_key, tool_key
from orchestrator.tools.builtin import builtin_tools
from orchestrator.tools.versions import in_order

SUGGESTIONS = 3
VERSIONS_SHOWN = 6


class ToolLookup:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._builtin = {tool.key: tool for tool in builtin_tools()}

    @cached_property
    def _versions(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for key in [*self._builtin, *self._catalog.names("declared_tool"), *self._catalog.names("tool")]:
            name, _, version = key.partition("@")
            found[name].append(version)
        return dict(found)

    def names(self) -> list[str]:
        return sorted(self._versions)

    def versions(self, name: str) -> list[str]:
        return in_order(self._versions.get(name, ()))

    def get(self, name: str, version: str) -> Tool | None:
        key = tool_key(name, version)
        if key in self._builtin:
            return self._builtin[key]
        stored = self._catalog.get("declared_tool", key) or self._catalog.get("tool", key)
        return Tool.model_validate(stored) if stored else None

    def choose(self, name: str, version: str | None, organization: str) -> Tool | Problem:
        """The version asked for, else the organization's pin, else the highest."""
        if name not in self._versions:
            return Problem("tool", f"there is no tool {quoted(name)}{self._like(name)}")
        pin = None if version else self._catalog.get("pin", pin_key(organization, name))
        version = version or (pin["version"] if pin else self.versions(name)[-1])
        if tool := self.get(name, version):
            return tool
        pinned = f", to which {organization} is pinned" if pin else ""
        nearest = ", ".join(self._around(name, version))
        return Problem("version", f"{name} has no version {quoted(version)}{pinned}; nearest: {nearest}")

    def _like(self, name: str) -> str:
        alike = difflib.get_close_matches(name[:200].lower(), self._versions, SUGGESTIONS)
        alike = alike or [each for each in self.names() if name.lower() in each.lower()][:SUGGESTIONS]
        if alike:
            return f"; did you mean {' or '.join(map(repr, alike))}?"
        return (
            "; add it under `tools` in the config file, or to a server with `skirret tool add` "
            "(`skirret run` sees a server's tools only with --url)"
        )

    def _around(self, name: str, version: str) -> list[str]:
        version = version[:100]
        known = self.versions(name)
        position = in_order([*known, version]).index(version)
        first = max(0, min(position - VERSIONS_SHOWN // 2, len(known) - VERSIONS_SHOWN))
        return known[first : first + VERSIONS_SHOWN]
