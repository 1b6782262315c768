"""A trigger's inline flow, which mixes references to the parent's tasks with the child's own.

Where a child's task resolves references anyway (its config, input and condition), the parent's outputs are
handed down as data. Anywhere else, such as in an id, the trigger fills them in before it submits.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from orchestrator.errors import InvalidInput
from orchestrator.expressions.references import (
    ExpressionError,
    Path,
    Reference,
    has_reference,
    parse_template,
    sole_reference,
    texts_in,
)
from orchestrator.formats.compilation import Compilation, Mention
from orchestrator.formats.numbers import as_text
from orchestrator.formats.problems import join_place
from orchestrator.model.base import Json

_STRUCTURE = frozenset(
    {
        "id",
        "name",
        "executor",
        "depends_on",
        "deps",
        "timeout_secs",
        "retries",
        "backoff",
        "spawn_output",
        "pool",
    }
    | {"tool", "version"}
)
_DATA_KEYS = frozenset({"input", "body", "parameters"})
_TEXT_KEYS = frozenset(
    {"id", "name", "depends_on", "deps", "spawn_output", "version", "env", "env_vars", "headers"}
)


def fill_structure(document: Json, fill: Callable[[str, Path], Json]) -> Json:
    """A copy in which `fill` has replaced each text with a reference that the child would not resolve."""

    def anywhere(value: Json, path: Path) -> Json:
        if isinstance(value, dict):
            return {key: anywhere(each, (*path, key)) for key, each in value.items()}
        if isinstance(value, list):
            return [anywhere(each, (*path, index)) for index, each in enumerate(value)]
        return fill(value, path) if isinstance(value, str) and has_reference(value) else value

    def task(value: Json, path: Path) -> Json:
        if not isinstance(value, dict):
            return anywhere(value, path)
        structure = _STRUCTURE | {"config"} if isinstance(value.get("config"), str) else _STRUCTURE
        return {
            key: anywhere(each, (*path, key)) if key in structure else each for key, each in value.items()
        }

    def tasks(value: Json, path: Path) -> Json:
        if not isinstance(value, list):
            return anywhere(value, path)
        return [task(each, (*path, index)) for index, each in enumerate(value)]

    if not isinstance(document, dict):
        return tasks(document, ())
    return {key: (tasks if key == "tasks" else anywhere)(each, (key,)) for key, each in document.items()}


def check_child_flow(document: Json, place: str, parent: Compilation, mentions: list[Mention]) -> Json:
    """Adds the parent's tasks that the child names to `mentions`, and returns the child as it is stored."""
    report = parent.report
    unknown: list[Path] = []

    def note(text: str, path: Path) -> str:
        unknown.append(path)
        here = join_place(place, path)
        try:
            template = parse_template(text)
        except ExpressionError as error:
            report.refuse(here, str(error))
            return text
        if not path and not sole_reference(template):
            report.refuse(here, "must be a flow, or one reference and nothing else")
        for reference in (each for each in template if isinstance(each, Reference)):
            if reference.root == "secrets":
                report.refuse(here, "this field is stored, so it must not hold a secret")
            else:
                mentions.append(Mention(reference.names, here))
        return text

    fill_structure(document, note)
    if not unknown:
        _rehearse(document, place, parent, mentions)
    elif not isinstance(document, str):
        mentions.extend(
            Mention(names, place, is_certain=False) for names in _possible_mentions(document, parent)
        )
    return _with_spellings(document)


def _rehearse(document: Json, place: str, parent: Compilation, mentions: list[Mention]) -> None:
    # The compiler calls this module, for a trigger, and is called back for the trigger's flow.
    from orchestrator.formats.compile import compile_document

    origin = parent.context.origin.model_copy(update={"depth": parent.context.origin.depth + 1})
    child = Compilation(replace(parent.context, origin=origin, queue=None, inherited={}), is_rehearsal=True)
    try:
        compile_document(document, child)
    except InvalidInput as error:
        for problem in error.details:
            parent.report.refuse(_within(place, problem.place), problem.message, error.code)
    for problem in child.report.warned():
        parent.report.warn(_within(place, problem.place), problem.message)
    mentions.extend(replace(each, place=_within(place, each.place)) for each in child.outer_mentions)


def _within(place: str, inner: str) -> str:
    return f"{place}.{inner}" if inner else place


def _possible_mentions(document: Json, parent: Compilation) -> Iterator[tuple[str, ...]]:
    """For a child that cannot be compiled yet: whatever looks like a mention of a task that it lacks."""
    from orchestrator.expressions.condition_parser import parse_condition

    tasks = document.get("tasks") if isinstance(document, dict) else document
    own = (
        {str(as_text(each.get("id"))) for each in tasks if isinstance(each, dict)}
        if isinstance(tasks, list)
        else set()
    )
    limits = parent.context.limits
    for text in (each for each in texts_in(document) if "tasks" in each):
        try:
            found = [
                each.names
                for each in parse_template(text)
                if isinstance(each, Reference) and each.root == "tasks"
            ]
            if not found and len(text) <= limits.max_condition_length:
                found = [each.names for each in parse_condition(text, limits.max_condition_depth).outputs]
        except ExpressionError:
            continue
        yield from (names for names in found if own.isdisjoint(names))


def _with_spellings(value: Json, *, is_text: bool = False) -> Json:
    """The store would keep the number 1.10 as 1.1, so ids, versions and variables become text first."""
    if isinstance(value, list):
        return [_with_spellings(each, is_text=is_text) for each in value]
    if not isinstance(value, dict):
        return as_text(value) if is_text and hasattr(value, "text") else value
    return {
        key: each
        if key in _DATA_KEYS and not is_text
        else _with_spellings(each, is_text=is_text or key in _TEXT_KEYS)
        for key, each in value.items()
    }
