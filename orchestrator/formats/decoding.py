"""From a file's bytes to text, however an editor saved it."""

import codecs
import re

from orchestrator.formats.problems import Report, refusal

# UTF-32's marks start with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Which of the first four bytes are zero, when the text starts with ASCII and has no mark.
_UNMARKED = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
_RUN_OF_ACCENTS = re.compile(r"[^\x00-\x7f]{4}|[\xa1-\xaa\xac-\xbf]{2}")


def decode(data: bytes, report: Report | None = None) -> str:
    """The text, with `\\n` ending every line. With no `report` to warn in, a doubtful guess is refused."""
    declared = _declared_encoding(data[:4])
    try:
        text = data.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        if declared or _has_utf8_sequences(data):
            raise _undecodable(data, declared or "utf-8", error) from None
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            raise _undecodable(data, "utf-8", error) from None
        # Accents stand among plain letters. Where they come in runs, the file is in another script.
        if run := _RUN_OF_ACCENTS.search(text):
            if report is None:
                raise _undecodable(data, "utf-8", error) from None
            message = (
                "the file is not UTF-8, and was read as Windows-1252; if that is wrong, save it as UTF-8"
            )
            report.warn(position_in(text, run.start()), message)
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (nul := text.find("\0")) >= 0:
        raise refusal(position_in(text, nul), "a NUL character; this is not a text file")
    return text


def position_in(text: str, offset: int) -> str:
    line, line_start = text.count("\n", 0, offset) + 1, text.rfind("\n", 0, offset) + 1
    return f"line {line}, column {offset - line_start + 1}"


def _declared_encoding(start: bytes) -> str | None:
    if start.isascii() and 0 not in start:
        return None
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    return marked or _UNMARKED.get(tuple(byte == 0 for byte in start))  # type: ignore[arg-type]


def _has_utf8_sequences(data: bytes) -> bool:
    """Whether this is mostly UTF-8, which reading it as Windows-1252 would garble."""
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _undecodable(data: bytes, encoding: str, error: UnicodeDecodeError) -> Exception:
    before = data[: error.start].decode(encoding, "replace")
    return refusal(
        position_in(before, len(before)), f"these bytes are not {encoding.upper()}; save the file as UTF-8"
    )
