"""The `local` backend: the same task script, as an ordinary process in the worker's slot."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from orchestrator.model.executors.hpc import HpcConfig
from orchestrator.model.outcomes import Failed, Result, Succeeded
from workers.executors.interface import Attempt, Capture
from workers.hpc.handle import Stream
from workers.hpc.job import Job
from workers.hpc.results import conclude
from workers.hpc.scripts import interpreter, task_script
from workers.hpc.verdict import explain


class _Copying:
    """A capture that also writes the task's own log files."""

    def __init__(self, capture: Capture, files: dict[Stream, BinaryIO]) -> None:
        self._capture, self._files = capture, files
        self.result = capture.result

    def write(self, stream: Stream, data: bytes) -> None:
        self._capture.write(stream, data)
        if file := self._files.get(stream):
            file.write(data)


def run_here(attempt: Attempt, job: Job, config: HpcConfig) -> Result:
    if not os.path.isdir(os.path.expanduser(job.directory)):
        return Failed(explain("directory", job), retryable=True)
    if job.resources.seconds and job.resources.seconds < (attempt.seconds_left() or float("inf")):
        attempt.set_timeout(job.resources.seconds)
    script = attempt.scratch() / "task.sh"
    script.touch(0o600)
    script.write_bytes(task_script(job).encode(errors="surrogatepass"))
    argv = ["bash", "-c", f'exec {interpreter(job)} "$0" 8>&1 9>&2 >/dev/null 2>&1', str(script)]
    with ExitStack() as stack:
        try:
            capture = _Copying(attempt.capture(), _open_logs(job, config, stack))
        except OSError as error:
            return Failed(f"The job cannot write to {error.filename}: {error.strerror}.", retryable=True)
        code = attempt.run_process(argv, capture)
    source = os.path.expanduser(job.source) if job.source and code == 0 else None
    remark = "profile" if script.exists() else "source" if source and not os.path.isfile(source) else None
    result = capture.result(code, error=explain(remark, job) if remark else None)
    limit = attempt.host.settings.max_document_bytes + 1
    document = _read(source, limit) if source and isinstance(result, Succeeded) else None
    return conclude(attempt, job, job.name, result, document)


def _read(path: str, limit: int) -> bytes:
    """A file that cannot be read counts as empty, as it does on a cluster."""
    try:
        with open(path, "rb") as file:
            return file.read(limit)
    except OSError:
        return b""


def _open_logs(job: Job, config: HpcConfig, stack: ExitStack) -> dict[Stream, BinaryIO]:
    """Only files that someone asked for: the task's log has the output anyway."""
    backend = job.site.backend
    asked = backend.log_dir != type(backend).model_fields["log_dir"].default
    paths: dict[Stream, str | None] = {
        "stdout": job.stdout if asked or config.output_file else None,
        "stderr": job.stderr if asked or config.error_file else None,
    }
    files: dict[str, BinaryIO] = {}
    for name in set(filter(None, paths.values())):
        path = Path(os.path.expanduser(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        files[name] = stack.enter_context(path.open("wb", buffering=0))
    return {stream: files[name] for stream, name in paths.items() if name}
