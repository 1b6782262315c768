"""Reads the definitions of named integrations: the shipped ones, then the user's directory."""

import json
import logging
import re
from pathlib import Path

import integrations
from orchestrator.errors import InvalidInput, Problem
from orchestrator.formats.problems import Report, join_place, summary
from orchestrator.formats.reading import read_document
from orchestrator.model.base import JsonObject
from orchestrator.model.executors.registry import module_name
from orchestrator.model.integration_checks import read_definition
from orchestrator.model.integration_templates import is_flow_reference, names_in, strings_in
from orchestrator.settings import Settings

logger = logging.getLogger(__name__)

_EXECUTOR_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}")


def load_integrations(settings: Settings) -> dict[str, JsonObject]:
    """Every definition by its name. Raises `InvalidInput` with the file and field of each mistake."""
    # The tests check the shipped ones, so that no command pays for it at start.
    shipped = sorted(filter(_is_definition, Path(integrations.__file__).parent.iterdir()))
    definitions = {file.stem: json.loads(file.read_bytes()) for file in shipped}
    if settings.integrations_dir:
        definitions |= _read_directory(settings.integrations_dir.expanduser(), settings)
    return definitions


def _read_directory(directory: Path, settings: Settings) -> dict[str, JsonObject]:
    try:
        files = sorted(each for each in directory.iterdir() if _is_definition(each))
    except OSError as error:
        raise _refusal([Problem("integrations_dir", f"cannot read {directory}: {error.strerror}")]) from None
    definitions: dict[str, JsonObject] = {}
    sources: dict[str, Path] = {}
    problems = []
    for file in files:
        try:
            definition = _read_file(file, settings)
        except OSError as error:
            problems.append(Problem(str(file), f"cannot be read: {error.strerror}"))
        except InvalidInput as error:
            found = error.details or [Problem("", error.message)]
            problems += [Problem(f"{file}: {each.place}".rstrip(": "), each.message) for each in found]
        else:
            name = definition["name"]
            if name in sources:
                problems.append(Problem(f"{file}: name", f"{name!r} is also defined in {sources[name].name}"))
            definitions[name], sources[name] = definition, file
    if problems:
        raise _refusal(problems)
    return definitions


def _is_definition(file: Path) -> bool:
    # Editors and macOS leave hidden companions beside a file.
    return file.suffix.lower() == ".json" and not file.name.startswith(".") and not file.is_dir()


def _read_file(file: Path, settings: Settings) -> JsonObject:
    written: JsonObject = read_document(file.read_bytes(), settings)
    report = Report()
    if definition := read_definition(written, report):
        if not _EXECUTOR_NAME.fullmatch(definition.name):
            report.refuse("name", "must be up to 100 letters, digits, '_', '-' and '.'")
        elif definition.name == "integration" or module_name(definition.name) != "integration":
            report.refuse("name", f"{definition.name!r} is the name of a built-in executor")
    for path, text in strings_in(written):
        if path[-1:] != ("description",) and any(map(is_flow_reference, names_in(text))):
            advice = "have the task pass the value as its credential or as a parameter"
            report.refuse(join_place("", path), f"a definition cannot read tasks or secrets; {advice}")
    report.check()
    for warning in report.warned():
        logger.warning("%s: %s", file, warning)
    return written


def _refusal(problems: list[Problem]) -> InvalidInput:
    return InvalidInput("invalid_integration", summary(problems), problems)
