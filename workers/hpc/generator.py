"""A workflow's first task: check out its repository, run its command, and take what that prints."""

import hashlib
import os
import re
from shlex import quote

from orchestrator.errors import InvalidInput
from orchestrator.formats.reading import read_document
from orchestrator.model.base import JsonObject
from orchestrator.model.outcomes import Failed, NewTasks, Result, Succeeded
from orchestrator.model.queue import SecretSource
from orchestrator.model.workflow import GitSource, WorkflowRun
from workers.executors.interface import Attempt
from workers.hpc.quoting import path_word

_ANNOUNCEMENT = re.compile(rb"Checked out ([0-9a-f]{40,64})\n")
# Prints the commit. Runs of one commit share its checkout; a lock keeps them out of a half-made one.
_CHECK_OUT = """\
exec 5>&1 >&2
export GIT_TERMINAL_PROMPT=0
mkdir -p "$clones" && clones=$(cd "$clones" && pwd) && scratch=$(mktemp -d "$clones/.clone.XXXXXX") || exit
trap 'rm -rf "$scratch"' EXIT
if [ -n "$key" ]; then
  (umask 077; printf '%s\\n' "$key" >"$scratch/key") || exit
  export GIT_SSH_COMMAND="ssh -i $(printf %q "${scratch//%/%%}/key") -o IdentitiesOnly=yes -o BatchMode=yes"
fi
if [[ $branch =~ ^[0-9a-f]{40}$ ]]; then
  commit=$branch
else
  refs=$(git ls-remote -- "$repo" "refs/heads/$branch" "refs/tags/$branch" "refs/tags/$branch^{}") ||
    { echo "git cannot read the workflow's repository; the log says why."; exit 1; }
  commit=$(grep -F refs/heads/ <<<"$refs" || tail -n 1 <<<"$refs")
  commit=${commit%%[[:space:]]*}
  [ -n "$commit" ] || { echo "The repository has no branch or tag named $branch."; exit 1; }
fi
checkout=$clones/$commit
exec 7>"$clones/.$commit.lock" && flock 7 2>/dev/null
if [ ! -d "$checkout" ]; then
  git clone --quiet --no-checkout -- "$repo" "$scratch/$commit" || exit
  git -C "$scratch/$commit" checkout --quiet --detach "$commit" || exit
  mv "$scratch/$commit" "$clones/" || [ -d "$checkout" ] || exit
fi
rm -rf "$scratch"
[ -z "$key" ] || unset key GIT_SSH_COMMAND
cd "$checkout" || exit
if [ -n "$postclone" ] && [ ! -e ".git/$prepared" ]; then
  (eval "$postclone") 5>&- 7>&- || { echo "The workflow's postclone failed."; exit 1; }
  : >".git/$prepared"
fi
echo "$commit" >&5
"""


def generator_command(attempt: Attempt, run: WorkflowRun) -> str:
    attempt.text_limit = attempt.host.settings.max_document_bytes
    if not run.git:
        return run.command
    return (
        f"skirret_check_out() (\n{_settings(attempt, run.git)}\n{_CHECK_OUT})\n"
        "SCRIPTHUT_GIT_SHA=$(skirret_check_out) || exit\n"
        "export SCRIPTHUT_GIT_SHA; unset -f skirret_check_out\n"
        f'cd {path_word(run.git.clone_dir)} && cd "./$SCRIPTHUT_GIT_SHA" || exit\n'
        'echo "Checked out $SCRIPTHUT_GIT_SHA"\n'
        f"{run.command}"
    )


def generated(attempt: Attempt, run: WorkflowRun, backend: str, result: Result) -> Result:
    """The generator's result. Every task of the run reads its output, so that holds no stdout."""
    if not isinstance(result, Succeeded):
        return result
    if (document := result.text) is None:
        return Failed("The workflow's command printed more than max_document_bytes.", retryable=False)
    output: JsonObject = {"backend": backend}
    if run.git and (announcement := _ANNOUNCEMENT.search(document)):
        commit, document = announcement[1].decode(), document[announcement.end() :]
        output |= {"commit": commit, "directory": run.git.checkout_of(commit)}
    if not document.strip():
        return Failed("The workflow's command printed nothing; it must print a task list.", retryable=False)
    if run.dry_run:
        return Succeeded({**output, "document": read_document(document, attempt.host.settings)})
    tasks = NewTasks(document, "the workflow's output", prefixed=False, backend=backend)
    return Succeeded(output, new_tasks=tasks)


def _settings(attempt: Attempt, git: GitSource) -> str:
    postclone = git.postclone or ""
    values = {
        "repo": git.repo,
        "branch": git.branch,
        "key": _read_key(attempt, git.deploy_key) if git.deploy_key else "",
        "postclone": postclone,
        "prepared": f"skirret-postclone-{hashlib.sha256(postclone.encode()).hexdigest()[:12]}",
    }
    assignments = [f"{name}={quote(value)}" for name, value in values.items()]
    return "\n".join([*assignments, f"clones={path_word(git.clone_dir)}"])


def _read_key(attempt: Attempt, path: str) -> str:
    try:
        return attempt.secret(SecretSource(file=os.path.expanduser(path)))
    except InvalidInput as error:
        raise InvalidInput(error.code, f"The workflow's deploy_key cannot be read. {error.message}") from None
