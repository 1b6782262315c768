"""A job's two scripts.

The task script holds all that the user wrote, secrets included: it is private and removes itself. The
launcher, which the scheduler keeps a copy of and searches for directives, holds none of it.
"""

from collections.abc import Mapping
from shlex import quote

from workers.hpc.job import Job
from workers.hpc.quoting import path_word

# Whoever creates `started` runs the job: a second submission, or one that was cancelled, does nothing.
_LAUNCHER = """\
#!/bin/bash
cd {folder} && folder=$PWD || exit 75
set -C; echo "{job_id}" >started || exit 75; set +C
remark=
trap 'remark=${{remark:-signalled}}' TERM INT HUP XCPU
trap 'remark=overtime' ALRM
finish() {{
  [ ! -e "$folder/task.sh" ] || rm -f "$folder/task.sh"
  echo "$1 ${{2:-$remark}}" >"$folder/exit"
  {epilogue}
  exit "$1"
}}
{prologue}
{{ for place in directory out err source; do IFS= read -r -d '' $place; done; }} <places
[ -d "$directory" ] || finish 1 directory
for log in "$out" "$err"; do
  [ -d "${{log%/*}}/" ] || mkdir -p "${{log%/*}}"
  true >"$log" || finish 1 log
done
exec 8>>"$out" 9>>"$err"
[ ! "$out" -ef "$err" ] || err=
printf '%s\\0' "$out" "$err" >logging
cd
{bash} "$folder/task.sh" </dev/null
code=$?
[ -n "$remark" ] || [ ! -e "$folder/task.sh" ] || finish 1 profile
[ -n "$remark" ] || [ $code != 0 ] || [ -z "$source" ] || [ -f "$source" ] || remark=source
finish $code
"""


def launcher(job: Job, folder: str, *, job_id: str, prologue: str, epilogue: str) -> str:
    """The last three arguments are bash, from the scheduler."""
    return _LAUNCHER.format(
        folder=path_word(folder), bash=interpreter(job), job_id=job_id, prologue=prologue, epilogue=epilogue
    )


def interpreter(job: Job) -> str:
    """Bash that runs the task script whose path follows. Errors then start with `bash:`, not that path."""
    login = "-l " if job.site.backend.reads_profile else ""
    return f"""bash --norc {login}-c '[ -s "$1" ] && eval "$(<"$1")"' bash"""


def task_script(job: Job) -> str:
    """Expects the job's stdout and stderr as descriptors 8 and 9: what a profile prints stays out of both."""
    lines = [
        'exec >&8 2>&9 8>&- 9>&-; command rm -f -- "$1"; set --',
        _exports({**job.variables, **job.fixed_variables}),
    ]
    if job.init.strip():
        # Through `eval`, a quote that it leaves open cannot swallow the lines that follow.
        lines += [f"eval {quote(job.init)}", _exports(job.fixed_variables)]
    lines += [
        f"cd {path_word(job.directory)} || exit",
        # Commands often start by going to one of these, which would be the job's private folder.
        "SLURM_SUBMIT_DIR=$PWD PBS_O_WORKDIR=$PWD",
        job.command,
    ]
    return "\n".join(lines) + "\n"


def _exports(variables: Mapping[str, str]) -> str:
    return "export " + " ".join(f"{name}={quote(value)}" for name, value in variables.items())
