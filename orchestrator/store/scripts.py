"""Loads and runs the Lua scripts in `lua/`.

A script is the body of a function. It reads named arguments from `args` and the store's time from `now`,
and returns a table. `-- include: a, b` brings in `lua/lib/a.lua` and `b.lua` as the tables `a` and `b`;
`-- flags: allow-oom` lets it run when Redis is full. Users' JSON travels as strings that Lua never decodes.
"""

import hashlib
import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from orchestrator.store import keys

LUA = Path(__file__).parent / "lua"

PRELUDE = """
local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')
local micros = clock[1] * 1000000 + clock[2]
local now = math.floor(micros / 1000)
local keys = {}
"""

encode = json.JSONEncoder(separators=(",", ":")).encode


@dataclass(frozen=True, slots=True)
class Script:
    source: str
    sha: str


@cache
def load(name: str) -> Script:
    body = (LUA / f"{name}.lua").read_text()
    libraries: dict[str, str] = {}
    _gather(body, libraries)
    code = "\n".join(f"do\n{text}\nend" for text in libraries.values())
    used_keys = sorted(set(re.findall(r"\bkeys\.(\w+)\(", code + body)))
    source = "\n".join(
        [
            # With a shebang, a full Redis refuses a script before it starts rather than at its first write.
            f"#!lua flags={','.join(_directive('flags', body))}".removesuffix(" flags="),
            PRELUDE,
            *(f"keys.{key} = {getattr(keys, key.upper()).as_lua()}" for key in used_keys),
            *(f"local {library} = {{}}" for library in libraries),
            code,
            f"local function main()\n{body}\nend",
            "return cjson.encode(main() or {})",
        ]
    )
    return Script(source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest())


def _gather(text: str, libraries: dict[str, str]) -> None:
    for name in _directive("include", text):
        if name not in libraries:
            libraries[name] = (LUA / "lib" / f"{name}.lua").read_text()
            _gather(libraries[name], libraries)


def _directive(word: str, text: str) -> list[str]:
    lines = re.findall(rf"^-- {word}: (.+)$", text, re.MULTILINE)
    return [item.strip() for line in lines for item in line.split(",")]


def without_none(**fields: object) -> dict[str, object]:
    """cjson reads null as a value that is true, so absent fields are left out."""
    return {name: value for name, value in fields.items() if value is not None}
