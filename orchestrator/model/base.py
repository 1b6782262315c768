"""What all models share."""

from typing import Any

from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler
from pydantic_core import CoreSchema

# Users' own data. It is never walked or coerced, so it is not typed more closely.
Json = Any
JsonObject = dict[str, Any]


class Model(BaseModel):
    # Validators are built on first use, which keeps commands quick to start.
    model_config = ConfigDict(defer_build=True)

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler, /) -> JsonObject:
        """Describes each field by the docstring below it."""
        from orchestrator.model.field_docs import field_docs

        schema = handler(core)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for name, text in field_docs(cls).items():
            if name in cls.model_fields:
                properties.get(cls.model_fields[name].alias or name, {}).setdefault("description", text)
        return schema
