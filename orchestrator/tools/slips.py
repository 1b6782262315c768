"""What a tool's author probably did not mean. JSON Schema and the shell would let all of it pass."""

import re
from collections.abc import Iterator

from jsonschema import Draft202012Validator

from orchestrator.errors import Problem
from orchestrator.formats.problems import join_place
from orchestrator.formats.spelling import misspelt
from orchestrator.model.base import JsonObject
from orchestrator.model.tool import Tool
from orchestrator.tools.inner import texts_with_places
from orchestrator.tools.schema import SUBSCHEMA_KEYWORDS, subschemas

_KEYWORDS = {
    *Draft202012Validator.VALIDATORS,
    *SUBSCHEMA_KEYWORDS,
    *("$schema", "$id", "$anchor", "$comment", "minContains", "maxContains", "discriminator"),
    *("title", "description", "default", "deprecated", "examples", "example", "readOnly", "writeOnly"),
}
_OTHER_ROOT = re.compile(r"\$\{(?:param|parameters?|args|inputs?)\.([\w-]+)")


def misplaced_parameters(schema: JsonObject) -> Iterator[Problem]:
    """Parameters that stand where the schema's keywords belong, so that none would be checked."""
    if "properties" not in schema:
        for name, value in schema.items():
            if isinstance(value, dict) and _is_unknown(name):
                message = "this is no keyword of JSON Schema; parameters go under `properties`"
                yield Problem(join_place("parameters", [name]), message)


def likely_slips(tool: Tool) -> Iterator[Problem]:
    for place, schema in subschemas(tool.parameters, "parameters"):
        for keyword in filter(_is_unknown, schema):
            if right := misspelt(keyword, sorted(_KEYWORDS)):
                yield Problem(join_place(place, [keyword]), f"this is ignored; did you mean {right!r}?")
    for place, text in texts_with_places(tool.config, "config"):
        for name in dict.fromkeys(_OTHER_ROOT.findall(text)):
            yield Problem(
                place, f"a parameter is written ${{params.{name}}}; any other form is left as it is"
            )


def _is_unknown(keyword: str) -> bool:
    return keyword not in _KEYWORDS and not keyword.startswith("x-")
