"""The jobs' private folders on the backend, through which a submission happens at most once.

try.N      who made the Nth submission; creating it is the right to submit
answer.N   what the scheduler said to it
started    the id of the job that ran; creating it is the right to run
withdrawn  the attempt is over, and nothing more may be submitted
places     the working directory, the two logs and the generated file, for the launcher
logging    the two logs, once they are the job's own
exit       the exit code, and perhaps a remark
"""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from shlex import quote
from typing import Literal

from orchestrator.model.backend import Backend
from workers.hpc.errors import Refused
from workers.hpc.handle import Handle
from workers.hpc.job import Job, jobs_folder
from workers.hpc.quoting import path_word
from workers.hpc.schedulers.base import Scheduler
from workers.hpc.scripts import launcher, task_script
from workers.hpc.shell import Reply, Shell

# sbatch itself goes on trying for two minutes when the controller's table is full.
SUBMIT_TIMEOUT_SECS = 180.0
# How long an unanswered try made on another login node is taken to be under way.
TRY_LIFETIME_SECS = 300

_SUBMIT = """\
mask=$(umask); umask 077
mkdir -p {folder} && cd {folder} || exit 3
set -C; {{ echo "$HOSTNAME ${{BASHPID:-$$}} {now}" >try.{number}; }} 2>/dev/null || {{
  [ -s try.{number} ] && exit 4 || {{ rm -f try.{number}; echo 'no file can be written there'; exit 3; }}
}}; set +C
[ ! -e withdrawn ] || {{ echo 1 >answer.{number}; exit 5; }}
printf '%s\\0' {places} >places{draft} && printf %s {launcher} >job.sh{draft} &&
  printf %s {task} | base64 -d >task.sh{draft} || exit 3
[ -z "{draft}" ] || for file in places job.sh task.sh; do mv -f $file{draft} $file || exit 3; done
umask $mask
said=$(exec 2>complaint; {command}); status=$?
[ $status = 0 ] || said=$(<complaint)$'\\n'$said
printf '%s\\n%s\\n' $status "$said" >answer.{number}
printf '%s\\n%s\\n' $status "$said"
"""
# Sets `tries`, and `busy` if the last has yet to be answered by a process that may still live.
_LAST_TRY = f"""\
tries=0 busy=; while [ -e try.$((tries + 1)) ]; do tries=$((tries + 1)); done
if [ $tries != 0 ] && [ ! -s answer.$tries ]; then
  read -r host pid since <try.$tries
  if [ $((now - ${{since:-now}})) -lt {TRY_LIFETIME_SECS} ]; then
    [ "$host" = "$HOSTNAME" ] && ! kill -0 "$pid" 2>/dev/null || busy=busy
  fi
fi
"""
_WITHDRAW = "{ true >withdrawn; set -C; true >started; rm -f task.sh task.sh.new; }"
_SWEEP = """\
find . -name withdrawn -mtime +6 | while read -r marker; do rm -rf "./${marker%/withdrawn}"; done"""


@dataclass(frozen=True, slots=True)
class Past:
    """What earlier submissions of a job left."""

    tries: int
    busy: bool
    started: str | None
    answer: Reply | None


class Spool:
    def __init__(self, shell: Shell, backend: Backend) -> None:
        self.shell = shell
        self._root = jobs_folder(backend)
        self.root = path_word(self._root)

    def submit(self, job: Job, scheduler: Scheduler, number: int) -> Reply | Literal["taken", "withdrawn"]:
        """Makes the job's `number`th submission, unless someone has. Returns the scheduler's answer."""
        folder = f"{self._root}/{job.name}"
        places = (job.directory, job.stdout, job.stderr, job.source)
        prologue = scheduler.prologue(job.resources)
        script = launcher(
            job, folder, job_id=scheduler.own_id, prologue=prologue, epilogue=scheduler.epilogue
        )
        request = _SUBMIT.format(
            folder=path_word(folder),
            number=number,
            now=int(self.shell.now()),
            # An earlier submission may start after all, and must not read half a file.
            draft=".new" if number > 1 else "",
            places=" ".join(path_word(place) if place else "''" for place in places),
            launcher=quote(script),
            # Bash would take many seconds over a large script quoted a second time.
            task=base64.b64encode(task_script(job).encode(errors="surrogatepass")).decode(),
            command=scheduler.submit_command(job.name, job.resources),
        )
        reply = self.shell.run(request, SUBMIT_TIMEOUT_SECS)
        if reply.status in (4, 5):
            return "taken" if reply.status == 4 else "withdrawn"
        if reply.status == 3:
            raise Refused(f"The job's files cannot be written under the backend's log_dir: {reply.text}")
        return _answer(reply.text) or "taken"

    def past(self, name: str) -> Past:
        reply = self.shell.run(
            f"exec 2>/dev/null; cd {self.root}/{name} || exit; now={int(self.shell.now())}\n{_LAST_TRY}"
            'id=; read -r id <started; echo "$tries|$busy|$id"; cat answer.$tries'
        )
        summary, _, answer = reply.text.partition("\n")
        tries, busy, started = summary.split("|") if summary else ("0", "", "")
        return Past(int(tries), bool(busy), started or None, _answer(answer))

    def withdraw(self, names: Sequence[str]) -> set[str]:
        """Keeps these jobs from being submitted or started. Returns those being submitted right now."""
        reply = self.shell.run(f"""\
exec 2>/dev/null; umask 077; now={int(self.shell.now())}
for job in {" ".join(names)}; do (
  mkdir -p {self.root}/$job && cd {self.root}/$job || exit
  {_WITHDRAW}
  {_LAST_TRY}
  [ -z "$busy" ] || echo $job
) done""")
        return set(reply.text.split())

    def retirement(self, jobs: Sequence[Handle]) -> str:
        """Bash that removes these jobs' folders. One that a request may yet reach stays, to say no."""
        lines = [
            f"mkdir -p {job.name} && (cd {job.name} && {_WITHDRAW})"
            if job.unanswered
            else f"rm -rf {job.name}"
            for job in jobs
        ]
        if any(job.unanswered for job in jobs):
            lines.append(_SWEEP)
        return "\n".join([f"(exec 2>/dev/null; umask 077; cd {self.root} || exit", *lines, ")"])


def _answer(text: str) -> Reply | None:
    answer = re.search(r"^(\d+)$\n?(.*)", text, re.DOTALL | re.MULTILINE)
    return Reply(int(answer[1]), answer[2].strip()) if answer else None
