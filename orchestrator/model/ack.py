"""An outside party's answer to a waiting task."""

from datetime import datetime
from itertools import islice
from typing import Literal

from pydantic import ConfigDict, model_validator

from orchestrator.formats.problems import MAX_PROBLEMS, quoted
from orchestrator.formats.spelling import misspelt
from orchestrator.model.base import Json, Model
from orchestrator.model.outcomes import Failed, Result, Succeeded
from orchestrator.model.times import rfc3339


class Ack(Model):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    status: Literal["success", "failed"]
    output: Json = None
    error: str | None = None
    retryable: bool | None = False
    approved_by: str | None = None
    code: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_no_slip(cls, given: Json) -> Json:
        """Services add fields of their own, but an ack cannot be sent again once a slip has lost its output."""
        if isinstance(given, dict) and "output" not in given:
            for key in islice(given, MAX_PROBLEMS):
                if key not in cls.model_fields and misspelt(key, ["output"]):
                    raise ValueError(f"unknown key {quoted(key)}; did you mean 'output'?")
        return given

    def result(self, now: datetime) -> Result:
        output = self.output
        # Any other value has no place for the audit fields, and is wrapped only if someone signed it.
        if output is None or isinstance(output, dict) or self.approved_by is not None:
            fields = output if isinstance(output, dict) else {} if output is None else {"output": output}
            signed = {} if self.approved_by is None else {"approved_by": self.approved_by}
            output = {**fields, **signed, "acked_at": rfc3339(now)}
        if self.status == "success":
            return Succeeded(output)
        return Failed(self.error or "The ack reported a failure.", bool(self.retryable), output)
