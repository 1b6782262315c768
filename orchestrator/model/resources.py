"""Memory and time limits, in Slurm's notation."""

import math
import re

_MEMORY = re.compile(r"(\d{1,15}(?:\.\d{1,15})?) *(?:([KMGT])(?:I?B)?)?", re.IGNORECASE | re.ASCII)
_MEGABYTES = {"K": 1 / 1024, "M": 1, "G": 1024, "T": 1024 * 1024}
_TIME = re.compile(r"(?:(\d{1,5})-)?(\d{1,8}(?::\d{1,8}){0,2})", re.ASCII)


def megabytes(memory: str) -> int:
    """A bare number is megabytes. 0 asks for all of a node's memory."""
    match = _MEMORY.fullmatch(memory.strip())
    if not match:
        raise ValueError(f"{memory!r} is not an amount of memory; write it like 500M or 4G")
    return math.ceil(float(match[1]) * _MEGABYTES[(match[2] or "M").upper()])


def seconds(time_limit: str) -> int:
    """Reads `M`, `M:S`, `H:M:S`, `D-H`, `D-H:M` and `D-H:M:S`. 0 means no limit."""
    text = time_limit.strip()
    if text.lower() in ("unlimited", "infinite", "-1"):
        return 0
    match = _TIME.fullmatch(text)
    if not match:
        raise ValueError(f"{time_limit!r} is not a time limit; write it like 30:00, 4:00:00 or 1-00:00:00")
    parts = [int(part) for part in match[2].split(":")]
    units = (3600, 60, 1) if match[1] or len(parts) == 3 else (60, 1)
    return int(match[1] or 0) * 86400 + sum(part * unit for part, unit in zip(parts, units, strict=False))


def clock(total: int) -> str:
    """`HH:MM:SS`, which both Slurm and PBS read."""
    return f"{total // 3600:02}:{total // 60 % 60:02}:{total % 60:02}"
