"""The JSON Schemas of the models that routes take and give."""

from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from orchestrator.model.base import JsonObject


class Schemas:
    """Hands out empty schemas and fills them in last, when pydantic can name all the models together."""

    def __init__(self) -> None:
        self._wanted: dict[tuple[Any, JsonSchemaMode], JsonObject] = {}

    def of_input(self, kind: Any) -> JsonObject:
        return self._wanted.setdefault((kind, "validation"), {})

    def of_output(self, kind: Any) -> JsonObject:
        return self._wanted.setdefault((kind, "serialization"), {})

    def resolve(self) -> JsonObject:
        """The named schemas that the others refer to."""
        inputs = [(kind, mode, TypeAdapter(kind)) for kind, mode in self._wanted]
        schemas, shared = TypeAdapter.json_schemas(inputs, ref_template="#/components/schemas/{model}")
        for key, schema in schemas.items():
            self._wanted[key].update(schema)
        named: JsonObject = shared.get("$defs", {})
        return named
