"""Reads what running jobs leave on the shared file system, which costs the scheduler nothing."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from workers.hpc.handle import Stream
from workers.hpc.spool import Spool

_READ_PATHS = "stdout= stderr=; { IFS= read -r -d '' stdout; IFS= read -r -d '' stderr; } <$job/logging"
# Builtins only, and one stat for all, so that a look at a hundred jobs starts one process.
# NFS answers from a cache for up to a minute, except about a file or folder that has just been opened.
_LOOK = f"""\
files=()
for job in $jobs; do
  true <$job
  id= end=; read -r id <$job/started || id=; read -r end <$job/exit || end=
  {_READ_PATHS}
  echo "job|$job|$id|$end|${{stdout:+logging}}"
  for stream in stdout stderr; do
    file=${{!stream}}
    [ -f "$file" ] && true <"$file" && [ -s "$file" ] && files+=("$file") && echo "log|$job|$stream"
  done
done
[ ${{#files[@]}} = 0 ] || stat -L -c %s "${{files[@]}}" || stat -L -f %z "${{files[@]}}"
"""


@dataclass(slots=True)
class Trace:
    job_id: str | None = None
    """Of the job that started."""
    exit_code: int | None = None
    remark: str | None = None
    logging: bool = False
    sizes: dict[Stream, int] | None = field(default_factory=dict)
    """None if they could not be read."""


@dataclass(frozen=True, slots=True)
class Span:
    name: str
    file: Literal["stdout", "stderr", "scheduler"]
    start: int
    length: int


def look(spool: Spool, names: Sequence[str]) -> dict[str, Trace]:
    reply = spool.shell.run(f"exec 2>/dev/null; cd {spool.root} || exit; jobs='{' '.join(names)}'\n{_LOOK}")
    traces = {name: Trace() for name in names}
    for name, job_id, code, remark, logging in re.findall(
        r"^job\|([^|]+)\|([\w.@-]*)\|(\d*) ?(\w*)\|(\w*)$", reply.text, re.MULTILINE
    ):
        traces[name] = Trace(job_id or None, int(code) if code else None, remark or None, bool(logging))
    logs = re.findall(r"^log\|([^|]+)\|(\w+)$", reply.text, re.MULTILINE)
    sizes = re.findall(r"^\d+$", reply.text, re.MULTILINE)
    for index, (name, stream) in enumerate(logs):
        trace = traces[name]
        # A file removed in mid-look leaves the sizes out of step.
        trace.sizes = {**(trace.sizes or {}), stream: int(sizes[index])} if len(sizes) == len(logs) else None
    return traces


def read(spool: Spool, spans: Sequence[Span]) -> list[bytes]:
    if not spans:
        return []
    lines = [f"exec 2>/dev/null; cd {spool.root}"]
    for span in spans:
        lines += [
            f"job={span.name}; scheduler=$job/scheduler.log; {_READ_PATHS}",
            excerpt(f'"${span.file}"', span.start, span.length),
        ]
    return excerpts(spool.shell.run("\n".join(lines)).text)


def excerpt(file: str, start: int, length: int) -> str:
    """Bash that prints part of a file for `excerpts`. `file` is a word of bash."""
    part = f"tail -c +{start + 1} {file} | head -c {length}" if start else f"head -c {length} {file}"
    return f"echo @; if [ -f {file} ] && true <{file} && [ -s {file} ]; then {part} | base64; fi"


def excerpts(text: str) -> list[bytes]:
    return [base64.b64decode(part) for part in text.split("@")[1:]]
