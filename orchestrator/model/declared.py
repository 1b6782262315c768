"""The base of the cluster settings, which also read a `scripthut.yaml`."""

from difflib import get_close_matches
from typing import Annotated

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from orchestrator.formats.numbers import as_text
from orchestrator.model.base import Json, Model

Name = Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$", max_length=200), BeforeValidator(as_text)]
Line = Annotated[str, Field(pattern=r"^[^\x00]+$")]


class Declared(Model):
    """Keys that only ScriptHut acts on are set aside by name. A misspelling of one of ours is refused."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    ignored: list[str] = Field(default_factory=list, exclude_if=lambda value: not value)
    """The keys that were written and have no effect."""

    @model_validator(mode="before")
    @classmethod
    def _set_aside_unknown_keys(cls, data: Json) -> Json:
        if not isinstance(data, dict):
            return data
        unknown = [str(key) for key in data if key not in cls.model_fields]
        for key in unknown:
            if close := get_close_matches(key, cls.model_fields, n=1, cutoff=0.8):
                raise ValueError(f"unknown key {key!r}; did you mean {close[0]!r}?")
        known = {key: value for key, value in data.items() if key in cls.model_fields and value is not None}
        return {"ignored": unknown, **known}
