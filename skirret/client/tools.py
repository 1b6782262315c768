"""`Client.tools`."""

from collections.abc import Mapping

from pydantic import Field

from skirret.client.resource import API, Document, Json, JsonObject, Record, Resource, encode
from skirret.client.transport import segment


class ToolSummary(Record):
    name: str
    version: str
    """What a task gets that names no version."""
    kind: str
    description: str
    versions: list[str]
    pins: dict[str, str]


class Tool(ToolSummary):
    parameters: JsonObject
    """A JSON Schema."""


class AddedTool(Record):
    name: str
    version: str
    warnings: list[str] = Field(default_factory=list)


class AddedPackage(Record):
    tools: list[AddedTool]
    warnings: list[str]


def tool_path(name: str) -> str:
    return f"{API}/tools/{segment(name)}"


class Tools(Resource):
    def add(self, definition: Document) -> AddedTool:
        return AddedTool.from_answer(self._transport.request("POST", f"{API}/tools", data=encode(definition)))

    def add_package(
        self, package: str, version: str, *, python: str, root: str, manifest: Mapping[str, Json]
    ) -> AddedPackage:
        """`python` and `root`, the directory of the manifest, are paths on the workers or the cluster."""
        body = {"package": package, "version": version, "python": python, "root": root, "manifest": manifest}
        return AddedPackage.from_answer(self._transport.request("POST", f"{API}/tool-packages", json=body))

    def get(self, name: str, version: str | None = None) -> Tool:
        return Tool.from_answer(self._transport.request("GET", tool_path(name), params={"version": version}))

    def remove(self, name: str, version: str | None = None) -> None:
        """With no version, all of them."""
        self._transport.request("DELETE", tool_path(name), params={"version": version})

    def pin(self, name: str, version: str, *, organization: str = "default") -> None:
        self._transport.request(
            "PUT", f"{tool_path(name)}/pins/{segment(organization)}", json={"version": version}
        )

    def unpin(self, name: str, *, organization: str = "default") -> None:
        self._transport.request("DELETE", f"{tool_path(name)}/pins/{segment(organization)}")

    def list(self) -> list[ToolSummary]:
        return ToolSummary.list_from_answer(self._transport.request("GET", f"{API}/tools"))
