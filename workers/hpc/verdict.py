"""Whether a job that has ended did well. Its exit code alone does not tell."""

from workers.hpc.handle import Handle
from workers.hpc.job import Job

_EXPLANATIONS = {
    "TIMEOUT": "it ran past its time_limit",
    "OUT_OF_MEMORY": "it needed more than its memory",
    "NODE_FAIL": "its node failed",
    "BOOT_FAIL": "its node did not boot",
    "PREEMPTED": "a job of higher priority took its place",
    "CANCELLED": "it was cancelled outside Skirret",
    "JobLaunchFailure": "it could not start; check that compute nodes can write to the backend's log_dir",
}


def was_killed(handle: Handle) -> bool:
    """Whether the scheduler ended the job, which may then have written no exit file."""
    return handle.state not in (None, "COMPLETED", "FAILED")


def exit_code(handle: Handle) -> int | None:
    if handle.exit_code is not None:
        return handle.exit_code
    if handle.scheduler_code is not None:
        return handle.scheduler_code
    return 0 if handle.state == "COMPLETED" else None


def fault(handle: Handle, job: Job) -> str | None:
    """What went wrong, if it is more than the command's own exit code."""
    if handle.state and was_killed(handle):
        explanation = _EXPLANATIONS.get(handle.state.split()[0])
        return f"Job {handle.job_id} ended as {handle.state}{f': {explanation}' if explanation else ''}."
    if handle.remark:
        return explain(handle.remark, job)
    if exit_code(handle) is None:
        ending = f"ended as {handle.state}" if handle.state else "is gone from the backend"
        return (
            f"Job {handle.job_id} {ending} and left no exit status. It was killed, or its node cannot "
            f"write to the backend's log_dir, {job.site.backend.log_dir}."
        )
    if handle.state == "FAILED" and exit_code(handle) == 0:
        return f"Job {handle.job_id} ended as FAILED, although its command succeeded."
    return None


def explain(remark: str, job: Job) -> str:
    """The launcher's remark, in full."""
    return {
        "directory": f"The working directory {job.directory} does not exist, so the command was not run.",
        "log": f"The job cannot write its output to {job.stdout} and {job.stderr}.",
        "profile": "The login profile ended the shell before the command ran. Mend it, or set the backend's "
        "login_shell to false.",
        "source": f"The command succeeded but did not write {job.source}, its generates_source.",
        "overtime": "The job ended as TIMEOUT: it ran past its time_limit.",
        "signalled": "The job was stopped by a signal: it was cancelled outside Skirret, or passed a limit.",
    }.get(remark, f"The job's launcher reported: {remark}.")
