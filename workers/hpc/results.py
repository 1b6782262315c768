"""Turns a job that has ended into its task's result. It changes nothing that a second run would miss."""

from dataclasses import replace

from orchestrator.model.outcomes import Failed, NewTasks, Result, Succeeded
from orchestrator.settings.limits import KIB, MIB
from workers.executors.interface import Attempt
from workers.hpc import verdict
from workers.hpc.errors import Away
from workers.hpc.generator import generated
from workers.hpc.handle import Handle
from workers.hpc.job import Job
from workers.hpc.quoting import path_word
from workers.hpc.shell import Shell
from workers.hpc.spool import Spool
from workers.hpc.traces import excerpt, excerpts

# Read past a limit, so that the cut is noticed and a secret that spans it is still masked.
MARGIN_BYTES = 64 * KIB
PART_BYTES = 4 * MIB


def collect(attempt: Attempt, shell: Shell, job: Job, handle: Handle) -> Result:
    settings = attempt.host.settings
    limit = settings.max_output_bytes + MARGIN_BYTES
    out, err = path_word(job.stdout), path_word(job.stderr)
    lines = ["exec 2>/dev/null", Spool(shell, job.site.backend).retirement([handle])]
    if handle.logging:
        lines += [excerpt(out, 0, limit), f"[ {out} -ef {err} ] || {{ {excerpt(err, 0, limit)}; }}"]
    stdout, stderr, *_ = *excerpts(shell.run("\n".join(lines)).text), b"", b""
    if len(stdout) == limit:
        stdout += _read(shell, job.stdout, limit, attempt.text_limit + MARGIN_BYTES)

    capture = attempt.capture(log=False)
    capture.write("stdout", stdout)
    capture.write("stderr", stderr)
    code = verdict.exit_code(handle)
    result = capture.result(code or 0, error=verdict.fault(handle, job))
    result = replace(result, output={**result.output, "exit_code": code})
    document = None
    if job.source and isinstance(result, Succeeded):
        document = _read(shell, job.source, 0, settings.max_document_bytes + 1)
        # The launcher saw it, so a shared file system may only be slow to show it.
        early = shell.now() - (handle.ended_at or 0) < job.site.backend.exit_file_wait_secs
        if early and not document and shell.run(f"[ -e {path_word(job.source)} ]").status:
            raise Away(f"{job.source} cannot be seen from the login node yet")
    return conclude(attempt, job, handle.job_id or job.name, result, document)


def conclude(attempt: Attempt, job: Job, job_id: str, result: Result, document: bytes | None) -> Result:
    """Adds the job's id, and the tasks that it generated."""
    backend = job.site.backend.name
    result = replace(result, output={**result.output, "job_id": job_id})
    if job.generates:
        return generated(attempt, job.generates, backend, result)
    if document is None or not isinstance(result, Succeeded):
        return result
    if not document.strip():
        error = f"{job.source}, the task's generates_source, is empty or cannot be read."
        return Failed(error, retryable=True, output=result.output)
    return replace(result, new_tasks=NewTasks(document, str(job.source), prefixed=False, backend=backend))


def _read(shell: Shell, path: str, start: int, end: int) -> bytes:
    parts = []
    while start < end:
        length = min(PART_BYTES, end - start)
        [part] = excerpts(shell.run(f"exec 2>/dev/null; {excerpt(path_word(path), start, length)}").text)
        parts.append(part)
        start = start + length if len(part) == length else end
    return b"".join(parts)
