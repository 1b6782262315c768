"""PBS in both its lines: Torque, and PBS Pro or OpenPBS."""

import re
import shlex
from collections.abc import Iterator, Sequence
from typing import ClassVar

from orchestrator.model.resources import clock
from workers.hpc.errors import Refused
from workers.hpc.handle import Handle, Obstacle
from workers.hpc.job import Resources
from workers.hpc.schedulers.base import Entry, Listing, Phase, Scheduler

# Only PBS Pro answers with `pbs_version = ...`. Asked on the login node, it costs no round trip.
_IS_PRO = "[[ $(qstat --version 2>&1) == *pbs_version* ]]"
_PHASES: dict[str, Phase] = {
    **dict.fromkeys("RSUB", "running"),
    **dict.fromkeys("CFX", "ended"),
    "E": "ending",
}
_TORQUE_KILLS = {-10: "OUT_OF_MEMORY", -11: "TIMEOUT", -12: "TIMEOUT"}
_PRO_KILLS = {-26: "OUT_OF_MEMORY", -27: "OUT_OF_MEMORY", -28: "TIMEOUT", -29: "TIMEOUT"}
# qstat's statuses for an id that it does not know (15001), or knows only as history (15139).
_ANSWERED = (0, 153, 35)
_NO_SERVER = (
    r"cannot connect to|Communication failure|Connection refused|Connection timed out"
    r"|No free connections|connection table full|Server shutting down"
)
_ATTRIBUTE = re.compile(r"\s+([\w.]+) = (.*)")


class Pbs(Scheduler):
    own_id = "${PBS_JOBID:-$SLURM_JOB_ID}"
    accepted = re.compile(r"(\d+(?:\.[A-Za-z0-9][\w.@-]*)?)()")
    obstacles: ClassVar[dict[Obstacle, re.Pattern[str]]] = {
        "doubt": re.compile(
            r"End of File|Premature end of message|timed out|Communication failure|protocol error", re.I
        ),
        "limit": re.compile(r"Maximum number of jobs|would exceed .*limit|MaxSubmit", re.I),
        "away": re.compile(f"{_NO_SERVER}|Unable to contact", re.I),
    }

    def submit_command(self, name: str, resources: Resources) -> str:
        pro, torque = resource_lists(resources)
        words = ["-N", name, "-r", "n", "-j", "oe", "-o", "scheduler.log", "-S", "/bin/bash"]
        for flag, value in (("-q", resources.partition), ("-A", resources.account)):
            if value and not re.fullmatch(r"\w[\w.@:/+-]*", value):
                raise Refused(f"{value!r} cannot be the name of a PBS queue or account.")
            words += [flag, value] if value else []
        return f"{_IS_PRO} && list={pro} || list={torque}; qsub {shlex.join(words)} -l $list job.sh"

    def query(self, jobs: Sequence[Handle]) -> Listing:
        ids = shlex.join(job.job_id for job in jobs if job.job_id)
        nameless = " ".join(job.name for job in jobs if not job.job_id)
        # To Torque, -x means XML. PBS Pro needs it for finished jobs, and refuses it if it keeps none.
        reply = self.shell.run(f"""\
ids=({ids}) history=
if {_IS_PRO}; then echo 'Flavour: pro'; history=-x; fi
for name in {nameless}; do
  type qselect >/dev/null 2>&1 || {{ qstat -f; exit; }}
  found=$(qselect -N "$name") || exit 1
  ids+=($found)
done
[ ${{#ids[@]}} != 0 ] || exit 0
answer=$(qstat $history -f "${{ids[@]}}" 2>&1); status=$?
if [[ $answer == *'job history'* || $answer == *job_history_enable* ]]; then exec qstat -f "${{ids[@]}}"; fi
echo "$answer"; exit $status""")
        listing = Listing()
        pro = "Flavour: pro" in reply.text
        for job_id, attributes in _records(reply.text):
            listing.add(attributes.get("job_name", ""), _entry(job_id, attributes, pro=pro))
        complaints = "\n".join(
            line for line in reply.text.splitlines() if re.match(r"(?!Job Id|Flavour)\S", line)
        )
        if reply.status not in _ANSWERED or re.search(_NO_SERVER, complaints, re.I):
            listing.fail(jobs, complaints)
        return listing

    def cancel(self, entries: Sequence[Entry], *, force: bool) -> None:
        self.shell.run(f"qdel {shlex.join(entry.job_id for entry in entries)}")

    def check(self) -> str | None:
        reply = self.shell.run("type qsub qdel >/dev/null && qstat -Q")
        return reply.text[-500:] if reply.status else None


def resource_lists(resources: Resources) -> tuple[str, str]:
    """What `-l` takes on PBS Pro, and on Torque."""
    pro, torque = f"select=1:ncpus={resources.cpus}", f"nodes=1:ppn={resources.cpus}"
    if resources.gres:
        if not (gpus := re.fullmatch(r"gpu(?::[A-Za-z][\w.-]*)?(?::(\d+))?", resources.gres)):
            raise Refused(f"On PBS, gres can only ask for GPUs, as in gpu:2, not for {resources.gres!r}.")
        pro, torque = f"{pro}:ngpus={gpus[1] or 1}", f"{torque}:gpus={gpus[1] or 1}"
    if resources.megabytes:
        pro, torque = f"{pro}:mem={resources.megabytes}mb", f"{torque},mem={resources.megabytes}mb"
    walltime = f",walltime={clock(resources.seconds)}" if resources.seconds else ""
    return pro + walltime, torque + walltime


def _records(text: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Reads `qstat -f`, in which a long value goes on after a tab."""
    for record in re.split(r"^Job Id:", text, flags=re.MULTILINE)[1:]:
        job_id, *lines = record.splitlines()
        attributes: dict[str, str] = {}
        key = ""
        for line in lines:
            if attribute := _ATTRIBUTE.fullmatch(line):
                key = attribute[1].lower()
                attributes[key] = attribute[2]
            elif key and line.startswith("\t"):
                attributes[key] += line[1:]
        yield job_id.strip(), attributes


def _entry(job_id: str, attributes: dict[str, str], *, pro: bool) -> Entry:
    letter = attributes.get("job_state", "Q").strip()
    phase = _PHASES.get(letter, "queued")
    if phase != "ended":
        return Entry(job_id, phase, reason=attributes.get("comment", "held") if letter == "H" else None)
    if not re.fullmatch(r"-?\d+", status := attributes.get("exit_status", "").strip()):
        # PBS Pro gives a status to every job that was started.
        return Entry(job_id, phase, "CANCELLED" if pro else None)
    code = int(status)
    if 0 <= code < 256:
        return Entry(job_id, phase, "FAILED" if code else "COMPLETED", code)
    kills = _PRO_KILLS if pro else _TORQUE_KILLS
    return Entry(
        job_id, phase, f"{kills.get(code, 'KILLED' if code > 0 else 'ABORTED')} (exit status {code})"
    )
