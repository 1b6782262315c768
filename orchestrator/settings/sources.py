"""Reads settings from flags, variables and the config file, remembering where each came from."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import UnionType
from typing import Union, get_args, get_origin

from pydantic import AliasChoices
from pydantic.fields import FieldInfo

from orchestrator.errors import InvalidInput, Problem
from orchestrator.formats.spelling import misspelt, nearest
from orchestrator.settings.limits import Limits

PREFIX = "SKIRRET_"
# A ScriptHut file can serve as it is. These of its sections have no meaning here.
_SCRIPTHUT_SECTIONS = (
    "settings",
    "sources",
    "projects",
    "pricing",
    "env",
    "env_groups",
    "stacks",
    "datasets",
    "cache",
)

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Given:
    value: object
    place: str
    directory: Path = Path()
    """Where a relative path starts."""


def invalid_settings(problems: Sequence[Problem]) -> InvalidInput:
    message = str(problems[0]) if len(problems) == 1 else f"{len(problems)} settings are wrong."
    return InvalidInput("invalid_settings", message, problems)


def from_flags(flags: Mapping[str, object]) -> dict[str, Given]:
    return {
        name: Given(value, f"--{name.replace('_', '-')}")
        for name, value in flags.items()
        if value is not None
    }


def variables_of(name: str, field: FieldInfo) -> list[str]:
    """The variables that give a setting, strongest first."""
    alias = field.validation_alias
    choices = alias.choices if isinstance(alias, AliasChoices) else [alias]
    others = [choice for choice in choices if isinstance(choice, str) and choice.isupper()]
    return list(dict.fromkeys([PREFIX + name.upper(), *others]))


def from_environment(environment: Mapping[str, str], fields: Mapping[str, FieldInfo]) -> dict[str, Given]:
    given: dict[str, Given] = {}
    known = {f"{PREFIX}CONFIG"}
    for name, field in fields.items():
        for variable in variables_of(name, field):
            known.add(variable)
            text = environment.get(variable)
            # For a service named `skirret`, Kubernetes sets SKIRRET_PORT to tcp://ADDRESS:PORT.
            if text and name not in given and not (name.endswith("port") and text.startswith("tcp://")):
                given[name] = Given(_decode(text, field, variable), variable)
    # Only a warning: tasks, and platforms such as Kubernetes, have SKIRRET_ variables of their own.
    for variable in environment.keys() - known:
        if variable.startswith(PREFIX) and (
            meant := nearest(variable.removeprefix(PREFIX), fields, cutoff=0.87)
        ):
            log.warning("warning: %s is not a setting; did you mean %s%s?", variable, PREFIX, meant.upper())
    return given


def _decode(text: str, field: FieldInfo, variable: str) -> object:
    """Lists and objects are written as JSON; a list of words may also be written `a,b,c`."""
    annotation = field.annotation
    options = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]
    kinds = {get_origin(option) or option for option in options}
    if str in kinds or not kinds & {list, tuple, set, frozenset, dict}:
        return text
    if dict not in kinds and not text.lstrip().startswith(("[", "{")):
        return [word.strip() for word in text.split(",") if word.strip()]
    try:
        return json.loads(text)
    except ValueError as error:
        raise invalid_settings([Problem(variable, f"must be JSON: {error}")]) from None


def from_file(file: Path, fields: Mapping[str, FieldInfo]) -> dict[str, Given]:
    given, problems = {}, []
    for key, value in _read(file).items():
        if key in fields:
            if value is not None:
                given[key] = Given(value, f"{file}: {key}", file.parent)
        elif key in _SCRIPTHUT_SECTIONS or key == "$schema" or key.startswith("x-"):
            continue
        elif meant := misspelt(key, fields):
            problems.append(Problem(f"{file}: {key}", f"unknown setting; did you mean {meant!r}?"))
        else:
            log.warning("warning: %s: %r is not a setting, and is ignored.", file, key)
    if problems:
        raise invalid_settings(problems)
    return given


def _read(file: Path) -> dict[str, object]:
    from orchestrator.formats.reading import read_document

    try:
        document = read_document(file.read_bytes(), Limits())
    except OSError as error:
        problem = Problem(str(file), f"the config file cannot be read: {error.strerror}")
        raise invalid_settings([problem]) from None
    except InvalidInput as error:
        found = error.details or [Problem("", error.message)]
        raise invalid_settings([Problem(str(file), str(problem)) for problem in found]) from None
    if document is None:
        return {}
    if not isinstance(document, dict):
        raise invalid_settings([Problem(str(file), "must be an object of settings, such as `port: 8080`")])
    return document
