"""The `${params.x}` and `${credential}` placeholders in an integration's definition."""

import re
from collections.abc import Callable, Iterator

from orchestrator.model.base import Json

Path = tuple[str | int, ...]

_OPENING = r"\{(?=params\.|credential[.}]|tasks\.|secrets\.)"
# With no `name`, the match is an escape, and stands for `${`.
PLACEHOLDER = re.compile(rf"\$\${_OPENING}|\${_OPENING}(?P<name>[^{{}}]+)\}}")
_UNESCAPED = re.compile(rf"\$(?={_OPENING})")


def is_flow_reference(name: str) -> bool:
    return name.startswith(("tasks.", "secrets."))


def strings_in(value: Json, path: Path = ()) -> Iterator[tuple[Path, str]]:
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from strings_in(item, (*path, key))


def names_in(template: Json) -> list[str]:
    """What the placeholders name, such as `params.owner` or `credential.client_id`."""
    matches = (match for _, text in strings_in(template) for match in PLACEHOLDER.finditer(text))
    return [match["name"] for match in matches if match["name"]]


def parameters_in(template: Json) -> list[str]:
    names = (name.split(".")[1] for name in names_in(template) if name.startswith("params."))
    return list(dict.fromkeys(names))


def is_template(path: Path) -> bool:
    """Whether the string at this place of a definition is rendered for each call."""
    match path:
        case ("base_url",) | ("default_headers", _) | ("auth", "token_url") | ("operations", _, "path"):
            return True
        case ("operations", _, "query" | "headers", _, *_) | ("operations", _, "body", *_):
            return True
        case ("auth", str(field)):
            return field.endswith("_template")
    return False


def settle(definition: Json, resolve: Callable[[str], Json]) -> Json:
    """Resolves an inline definition's references to tasks and secrets, but for those in its templates.

    Those are resolved along with the parameters, so that no value is ever read as a template.
    """

    def settle_string(path: Path, text: str) -> Json:
        if is_template(path) or not any(map(is_flow_reference, names_in(text))):
            return text
        value = resolve(text)
        if isinstance(value, str) or path[:1] == ("defaults",):
            return value
        return _map_strings(value, lambda _, inner: _UNESCAPED.sub("$$", inner))

    return _map_strings(definition, settle_string)


def _map_strings(value: Json, change: Callable[[Path, str], Json], path: Path = ()) -> Json:
    if isinstance(value, dict):
        return {key: _map_strings(item, change, (*path, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [_map_strings(item, change, (*path, index)) for index, item in enumerate(value)]
    return change(path, value) if isinstance(value, str) else value
