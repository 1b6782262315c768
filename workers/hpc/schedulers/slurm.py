"""Slurm."""

import re
import shlex
from collections.abc import Sequence
from typing import ClassVar

from orchestrator.model.resources import clock
from workers.hpc.handle import Handle, Obstacle
from workers.hpc.job import Resources
from workers.hpc.schedulers.base import Entry, Listing, Phase, Scheduler

_ENDED = "COMPLETED FAILED CANCELLED TIMEOUT NODE_FAIL PREEMPTED OUT_OF_MEMORY BOOT_FAIL DEADLINE"
_PHASES: dict[str, Phase] = {
    **dict.fromkeys(_ENDED.split(), "ended"),
    **dict.fromkeys(("RUNNING", "SUSPENDED", "STOPPED", "SIGNALING", "RESIZING"), "running"),
    **dict.fromkeys(("COMPLETING", "STAGE_OUT"), "ending"),
}
_ORDINARY_REASONS = ("", "None", "Priority", "Resources")
# Slurm accepts such a job, and keeps it queued until someone changes the limit.
_HOPELESS = re.compile(r"Partition(?:Config|NodeLimit|TimeLimit)|BadConstraints|\w+Max\w+PerJob\w*")
# Both commands print id|state|detail|name. sacct may say `CANCELLED by 123`.
_ROW = re.compile(r"^\s*(\d+)\|(([A-Z_]+)[^|\n]*)\|([^|\n]*)\|(skirret-\S+)\s*$", re.MULTILINE)
# Variables in the user's profile could filter the answer, make a command wait, or divert the launcher's errors.
_NEUTRAL = "unset ${!SQUEUE_@} ${!SACCT_@} ${!SCANCEL_@} SBATCH_WAIT SBATCH_ARRAY_INX SBATCH_ERROR"
# Slurm reads `%` and `\` as patterns in the whole path, the job's folder included.
_LOG = r"case $PWD in *[%\\]*) log=/dev/null ;; *) log=scheduler.log ;; esac"


class Slurm(Scheduler):
    own_id = "$SLURM_JOB_ID"
    obstacles: ClassVar[dict[Obstacle, re.Pattern[str]]] = {
        "doubt": re.compile(
            r"Socket timed out|Zero Bytes were transmitted|Unexpected (?:message received|missing socket)"
            r"|Message (?:send|receive) failure|Connection reset by peer|Insane message length"
        ),
        "limit": re.compile(
            r"(?:Max|Grp)Submit\w*Job|job queue full|temporarily unable to accept|temporarily unavailable"
            # This phrase also covers limits on size and time, but those are named on a line before it.
            r"|\A(?!.*error: (?:QOS|Assoc|Max)\w+\n).*job submit limit",
            re.DOTALL,
        ),
        "away": re.compile(
            r"Unable to contact slurm controller|Communication connection failure|Connection refused"
            r"|in standby mode|System submissions disabled"
        ),
    }

    def submit_command(self, name: str, resources: Resources) -> str:
        options = {
            "job-name": name,
            "partition": resources.partition,
            "nodes": 1,
            "cpus-per-task": resources.cpus,
            "mem": f"{resources.megabytes}M",
            "time": clock(resources.seconds) if resources.seconds else "UNLIMITED",
            "gres": resources.gres,
            "account": resources.account,
        }
        words = [f"--{option}={value}" for option, value in options.items() if value]
        return f"{_NEUTRAL}; {_LOG}; sbatch --parsable --no-requeue --output=$log {shlex.join(words)} job.sh"

    def query(self, jobs: Sequence[Handle]) -> Listing:
        listing = Listing()
        clusters = {job.cluster for job in jobs}
        if None in clusters and (failure := self._list(listing, None)) is not None:
            listing.fail([job for job in jobs if job.cluster is None], failure)
        for cluster in sorted(filter(None, clusters)):
            sought = [job for job in jobs if job.cluster == cluster and job.name not in listing.entries]
            if sought and (failure := self._list(listing, cluster)) is not None:
                # Naming a cluster needs the accounting daemon, and this one may be the local cluster.
                if None not in clusters:
                    self._list(listing, None)
                listing.fail(sought, failure)
        return listing

    def history(self, jobs: Sequence[Handle]) -> Listing:
        ids = ",".join(job.job_id for job in jobs if job.job_id)
        everywhere = "--allclusters" if any(job.cluster for job in jobs) else ""
        reply = self.shell.run(
            f"{_NEUTRAL}; sacct --noheader --parsable2 --allocations {everywhere} --jobs={ids} "
            "--format=JobIDRaw,State,ExitCode,JobName"
        )
        listing = Listing()
        for job_id, state, word, code, name in _ROW.findall(reply.text):
            # Accounting that lags still shows the job as running, which tells nothing.
            if _PHASES.get(word) == "ended":
                status = re.fullmatch(r"(\d+):(\d+)", code)
                exit_code = (128 + int(status[2]) if int(status[2]) else int(status[1])) if status else None
                listing.add(name, Entry(job_id, "ended", state, exit_code))
        return listing

    def cancel(self, entries: Sequence[Entry], *, force: bool) -> None:
        commands = [_NEUTRAL]
        for cluster in {entry.cluster for entry in entries}:
            ids = " ".join(entry.job_id for entry in entries if entry.cluster == cluster)
            commands.append(f"scancel {_on(cluster)} {ids}")
        self.shell.run("\n".join(commands))

    def check(self) -> str | None:
        reply = self.shell.run('type sbatch scancel >/dev/null && squeue --noheader --user="$(id -un)"')
        return reply.text[-500:] if reply.status else None

    def _list(self, listing: Listing, cluster: str | None) -> str | None:
        """Returns the failure, if any. Asking by user costs one call, and no forgotten id can fail it."""
        reply = self.shell.run(
            f'{_NEUTRAL}; squeue {_on(cluster)} --noheader --all --states=all --user="$(id -un)" '
            "--format='%i|%T|%r|%j' | grep -F '|skirret-'; exit ${PIPESTATUS[0]}"
        )
        if reply.status and "Invalid job id" not in reply.text:
            return reply.text
        for job_id, state, word, reason, name in _ROW.findall(reply.text):
            phase = _PHASES.get(word, "queued")
            unusual = _explain(reason) if phase == "queued" else None
            if (word, reason) == ("FAILED", "JobLaunchFailure"):
                state = reason
            listing.add(name, Entry(job_id, phase, state, reason=unusual, cluster=cluster))
        return None


def _explain(reason: str) -> str | None:
    if _HOPELESS.fullmatch(reason):
        return f"{reason}. It asks for more than is allowed, so it is unlikely ever to start"
    return None if reason in _ORDINARY_REASONS else reason


def _on(cluster: str | None) -> str:
    return f"--clusters={cluster}" if cluster else ""
