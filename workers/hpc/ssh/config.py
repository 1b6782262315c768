"""Reads OpenSSH's client configuration."""

import glob
import re
import shlex
from pathlib import Path

from paramiko import SSHConfig
from paramiko.ssh_exception import ConfigParseError

from workers.hpc.errors import Refused

MAX_INCLUDE_DEPTH = 16
_DIRECTIVE = re.compile(r"\s*(\w+)[\s=]+(.*)")


def read_ssh_config() -> SSHConfig:
    """The user's file, then the system's: the first value of an option wins."""
    lines = []
    for path in (Path.home() / ".ssh/config", Path("/etc/ssh/ssh_config")):
        lines += ["Host *", *_lines(path, path.parent, "Host *", 0)]
    try:
        return SSHConfig.from_text("\n".join(lines))
    except ConfigParseError as error:
        raise Refused(f"The worker's SSH configuration cannot be read: {error}.") from error


def _lines(path: Path, folder: Path, section: str, depth: int) -> list[str]:
    """The file with each `Include` filled in, which Paramiko would skip."""
    try:
        written = path.read_text(errors="replace").splitlines()
    except OSError:
        return []
    lines = []
    for line in written:
        directive = _DIRECTIVE.match(line)
        keyword = directive[1].lower() if directive else ""
        if keyword in ("host", "match"):
            section = line
        if not directive or keyword != "include":
            lines.append(line)
        elif depth < MAX_INCLUDE_DEPTH:
            for pattern in shlex.split(directive[2], comments=True):
                for included in sorted(glob.glob(str(folder / Path(pattern).expanduser()))):
                    lines += [*_lines(Path(included), folder, section, depth + 1), section]
    return lines
