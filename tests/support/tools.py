"""Tools for tests: definitions, and a Fractal package in an interpreter of its own."""

import importlib.util
import shutil
import site
import sysconfig
import venv
from dataclasses import dataclass
from pathlib import Path

from tests.support.waiting import unavailable

MANIFEST = "__FRACTAL_MANIFEST__.json"


@dataclass
class TaskPackage:
    prefix: Path
    root: Path
    name = "plate-tasks"
    version = "1.2.0"

    @property
    def python(self):
        return str(self.prefix / "bin" / "python")


def install_task_package(prefix):
    """Installs `plate_tasks`, with no manifest yet, in an environment that borrows our libraries."""
    if importlib.util.find_spec("fractal_task_tools") is None:
        unavailable("Needs fractal-task-tools: pip install fractal-task-tools.")
    venv.create(prefix, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(prefix)}))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    root = shutil.copytree(Path(__file__).with_name("plate_tasks"), packages / "plate_tasks")
    record = packages / f"plate_tasks-{TaskPackage.version}.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(
        f"Metadata-Version: 2.1\nName: plate-tasks\nVersion: {TaskPackage.version}\n"
    )
    return TaskPackage(prefix, root)


def shell_tool(name, command, /, *, version="1.0", required=(), **properties):
    """A definition, as `skirret tool add` takes it."""
    schema = {
        "type": "object",
        "properties": properties,
        "required": list(required),
        "additionalProperties": False,
    }
    return {
        "name": name,
        "version": version,
        "parameters": schema,
        "executor": "shell",
        "config": {"command": command},
    }
