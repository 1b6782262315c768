"""Checks a package's `__FRACTAL_MANIFEST__.json`."""

import re
import unicodedata
from collections.abc import Iterator

from pydantic import ValidationError

from orchestrator.errors import InvalidInput, Problem
from orchestrator.formats.problems import problems_of, summary
from orchestrator.model.base import Json
from orchestrator.model.fractal import UNITS, Manifest
from orchestrator.tools.fractal.rules import violations
from orchestrator.tools.schema import ParameterSchema

STRICT_VERSION = "fractal_schema_v1"


def kebab_case(name: str) -> str:
    unaccented = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return "-".join(re.findall(r"[a-z0-9]+", unaccented.lower()))


def check_manifest(document: Json) -> tuple[Manifest, list[str]]:
    """Returns it with its warnings. Schemas made before the rules existed are only warned of them."""
    try:
        manifest = Manifest.model_validate(document)
    except ValidationError as error:
        raise invalid_manifest(problems_of(error)) from None
    problems, broken_rules = list(_name_problems(manifest)), []
    for index, task in enumerate(manifest.task_list):
        for kind in UNITS[task.task_type]:
            if (schema := task.args_schema(kind)) is not None:
                place = f"task_list[{index}].args_schema_{kind}"
                problems += ParameterSchema(schema).flaws(place)
                broken_rules += [
                    Problem(each.place, f"{each.message} (in {task.name!r})")
                    for each in violations(schema, place)
                ]
    if manifest.args_schema_version == STRICT_VERSION:
        problems += broken_rules
    if problems:
        raise invalid_manifest(problems)
    return manifest, [str(each) for each in broken_rules]


def invalid_manifest(problems: list[Problem]) -> InvalidInput:
    return InvalidInput("invalid_manifest", summary(problems), problems)


def _name_problems(manifest: Manifest) -> Iterator[Problem]:
    taken: dict[str, int] = {}
    for index, task in enumerate(manifest.task_list):
        name, place = kebab_case(task.name), f"task_list[{index}].name"
        if not name:
            yield Problem(place, "needs a Latin letter or a digit, to name its tool")
        elif taken.setdefault(name, index) != index:
            yield Problem(place, f"names the same tool as task_list[{taken[name]}]: {name}")
