"""Finds the flows that the README, the docs and examples/ show."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]
EXAMPLES = REPOSITORY / "examples"
NOT_RUN = "<!-- not run -->"

_BLOCK = re.compile(r"^ *```(?P<language>\w*)\n(?P<text>.*?)^ *```", re.MULTILINE | re.DOTALL)
_HERE_DOCUMENT = re.compile(r"<<-?\s*'(\w+)'[^\n]*\n(?P<text>.*?)^\1$", re.MULTILINE | re.DOTALL)
# By its looks, so that a flow with a syntax error is found too.
_FLOW = re.compile(
    r"""^tasks:|\A\s*\{.*"tasks"\s*:|\A\s*(?:\[\s*\{|- \{?)\s*"?(?:id|tool)"?\s*:""", re.M | re.S
)


@dataclass(frozen=True)
class WrittenFlow:
    place: str
    text: str
    may_run: bool = True


def documented_flows():
    pages = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]
    return [flow for page in pages for flow in flows_on(page.read_text(), page.relative_to(REPOSITORY))]


def flows_on(page, name):
    """A comment `<!-- not run -->` before a block marks a flow whose commands need the reader's own files."""
    for block in _BLOCK.finditer(page):
        before, body = page[: block.start()], textwrap.dedent(block["text"])
        is_data = block["language"] in ("yaml", "yml", "json")
        texts = [body] if is_data else [each["text"] for each in _HERE_DOCUMENT.finditer(body)]
        line = before.count("\n") + 1
        for text in filter(_FLOW.search, texts):
            yield WrittenFlow(f"{name}:{line}", text, not before.rstrip().endswith(NOT_RUN))


def example_flows():
    files = sorted(each for each in EXAMPLES.rglob("*") if each.suffix in (".yaml", ".json"))
    found = (WrittenFlow(str(file.relative_to(REPOSITORY)), file.read_text()) for file in files)
    return [each for each in found if _FLOW.search(each.text)]
