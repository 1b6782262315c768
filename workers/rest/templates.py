"""Puts a task's parameters into a definition's templates. A value is never read as a template."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from urllib.parse import quote

from orchestrator.model.base import Json, JsonObject
from orchestrator.model.http import check_headers, check_url
from orchestrator.model.integration_templates import PLACEHOLDER, is_flow_reference, names_in
from workers.rest.messages import CallFailed, as_text
from workers.rest.paths import ABSENT, dig

Resolve = Callable[[str], Json]

# A slash within a placeholder, as in a generated task's id, does not end a segment.
_SEGMENT = re.compile(r"(?:\$\{[^{}]*\}|[^/])+")


@dataclass(frozen=True, slots=True)
class Templates:
    params: JsonObject
    credential: Json
    resolve: Resolve | None = None
    """For the references to tasks and secrets in an inline definition."""

    def data(self, template: Json) -> Json:
        """One placeholder keeps its value's type. Whatever needs an absent value is left out."""
        if isinstance(template, dict):
            fields = {key: self.data(item) for key, item in template.items()}
            return {key: value for key, value in fields.items() if value is not ABSENT}
        if isinstance(template, list):
            return [value for value in map(self.data, template) if value is not ABSENT]
        if not isinstance(template, str):
            return template
        if (whole := PLACEHOLDER.fullmatch(template)) and whole["name"]:
            return self._value(whole["name"])
        if any(self._value(name) in (ABSENT, None) for name in names_in(template)):
            return ABSENT
        return self._fill(template, "a template", as_text)

    def text(self, template: str, place: str) -> str:
        return self._fill(template, place, _one_line)

    def query(self, templates: JsonObject) -> JsonObject:
        return {
            key: _without_line_end(value) for key, value in self.data(templates).items() if value is not None
        }

    def headers(self, *layers: Mapping[str, Json]) -> dict[str, str]:
        """A later layer replaces an earlier one's header, in whatever case either spells it."""
        headers = {
            name.lower(): (name, as_text(value))
            for layer in layers
            for name, value in self.data(layer).items()
            if value is not None
        }
        return checked_headers(dict(headers.values()))

    def url(self, template: str, place: str) -> str:
        """A value that starts the URL stands as it is; a later one cannot leave its part."""
        opening = PLACEHOLDER.match(template)
        start, rest = (opening[0], template[opening.end() :]) if opening else ("", template)
        url = self.text(start, place)
        if rest.startswith("/"):
            url = url.rstrip("/")
        try:
            return check_url(url + self._segments(rest, place, safe=":"))
        except ValueError as error:
            raise CallFailed(f"{place} {error}") from None

    def path(self, template: str) -> str:
        path, mark, query = template.partition("?")
        return self._segments(path, "the path") + mark + self._fill(query, "the path", _encoder(""))

    def _segments(self, template: str, place: str, safe: str = "") -> str:
        def fill(segment: re.Match[str]) -> str:
            text = self._fill(segment[0], place, _encoder(safe))
            # Encoding cannot protect these three: clients and servers take `%2E%2E` for `..` too.
            if text in ("", ".", "..") and names_in(segment[0]):
                raise CallFailed(
                    f"{segment[0]} is {repr(text) if text else 'empty'}, which would change {place}"
                )
            return text

        return _SEGMENT.sub(fill, template)

    def _fill(self, template: str, place: str, write: Callable[[Json], str]) -> str:
        def replacement(match: re.Match[str]) -> str:
            if not match["name"]:
                return "${"
            value = self._value(match["name"])
            if value is ABSENT or value is None:
                raise CallFailed(f"{place} needs {match[0]}, which the task does not give")
            return write(value)

        return PLACEHOLDER.sub(replacement, template)

    def _value(self, name: str) -> Json:
        if is_flow_reference(name):
            return self.resolve(f"${{{name}}}") if self.resolve else f"${{{name}}}"
        root, _, path = name.partition(".")
        source = self.params if root == "params" else self.credential
        return ABSENT if source is None else dig(source, path)


def checked_headers(headers: dict[str, str]) -> dict[str, str]:
    try:
        return check_headers(headers)
    except ValueError as error:
        raise CallFailed(f"headers: {error}") from None


def _one_line(value: Json) -> str:
    return as_text(value).rstrip("\r\n")


def _without_line_end(value: Json) -> Json:
    if isinstance(value, list):
        return [_without_line_end(item) for item in value]
    return _one_line(value) if isinstance(value, str) else value


def _encoder(safe: str) -> Callable[[Json], str]:
    return lambda value: quote(_one_line(value), safe=safe)
