"""The one reader of users' files: JSON or YAML, in any common encoding, within the limits."""

import re

from orchestrator.errors import InvalidInput
from orchestrator.formats.bounds import too_large
from orchestrator.formats.decoding import decode
from orchestrator.formats.json_text import BareKey, read_json, starts_as_json
from orchestrator.formats.problems import Report
from orchestrator.model.base import Json
from orchestrator.settings.limits import Limits

_OPENING_FENCE = re.compile(r"(\s*+)```[\w ]*(?=\n)")


def read_document(
    data: bytes, limits: Limits, *, is_flow: bool = False, report: Report | None = None
) -> Json:
    """The document, or None if the file holds nothing. A flow is given up at its first task too many."""
    if len(data) > limits.max_document_bytes:
        raise too_large(limits)
    text = _unfenced(decode(data, report))
    if not starts_as_json(text):
        return _read_yaml(text, limits, is_flow)
    # Broken JSON is often valid YAML that means something else, so only a key without quotes leads there.
    try:
        return read_json(text, limits, is_flow=is_flow)
    except BareKey as json_error:
        try:
            return _read_yaml(text, limits, is_flow)
        except InvalidInput:
            raise json_error from None


def _unfenced(text: str) -> str:
    """Text copied from Markdown, or written by an agent, often stands in a code fence. Lines keep their numbers."""
    opening = _OPENING_FENCE.match(text)
    if opening and (rest := text[opening.end() :].rstrip()).endswith("\n```"):
        return opening[1] + rest.removesuffix("```")
    return text


def _read_yaml(text: str, limits: Limits, is_flow: bool) -> Json:
    from orchestrator.formats.yaml_text import read_yaml

    return read_yaml(text, limits, is_flow=is_flow)
