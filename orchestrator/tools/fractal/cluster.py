"""One unit of a Fractal task as a cluster job."""

import json

from orchestrator.model.base import JsonObject

RESULT_MARK = "--- out.json ---"

# The worker may share no disk with the cluster, so arguments go in the script and the result comes back on
# stdout, after whatever the site's own start-up files print there.
_COMMAND = f"""\
mkdir -p "${{params.directory}}" && unit=$(mktemp -d) || exit
printf %s "${{params.arguments}}" > "$unit/args.json" &&
"${{params.python}}" "${{params.executable}}" --args-json "$unit/args.json" --out-json "$unit/out.json" >&2
code=$?
if [ "$code" = 0 ]; then
  printf '\\n%s\\n' '{RESULT_MARK}'
  if [ -f "$unit/out.json" ]; then tr -d '\\n' < "$unit/out.json"; else printf null; fi
  echo
fi
rm -rf "$unit"
(exit "$code")
"""
_FROM_META = {"cpus_per_task": "cpus", "mem": "memory", "time": "time_limit", "gres": "gres"}


def job_config(backend: str, resources: JsonObject) -> JsonObject:
    """For the `hpc` executor."""
    return {"command": _COMMAND, "backend": backend, **resources}


def resources_in(meta: JsonObject) -> JsonObject:
    asked = {field: meta[key] for key, field in _FROM_META.items() if meta.get(key) is not None}
    if str(asked.get("memory")).replace(".", "", 1).isdigit():
        asked["memory"] = f"{asked['memory']}M"
    return asked


def job_params(python: str, executable: str, arguments: JsonObject) -> JsonObject:
    return {
        "python": python,
        "executable": executable,
        "arguments": json.dumps(arguments),
        "directory": directory_to_make(arguments) or ".",
    }


def directory_to_make(arguments: JsonObject) -> str | None:
    """A `zarr_dir` on a disk need not exist beforehand."""
    zarr_dir: str = arguments.get("zarr_dir", "")
    return zarr_dir if zarr_dir.startswith("/") else None
