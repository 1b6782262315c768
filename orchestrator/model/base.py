"""What all models share."""

from typing import Any

from pydantic import BaseModel, ConfigDict

# Users' own data. It is never walked or coerced, so it is not typed more closely.
Json = Any
JsonObject = dict[str, Any]


class Model(BaseModel):
    # Validators are built on first use, which keeps commands quick to start.
    model_config = ConfigDict(defer_build=True, use_attribute_docstrings=True)
