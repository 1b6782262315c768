from orchestrator.model.executors.shell import ShellConfig
from orchestrator.model.outcomes import Outcome
from workers.executors.interface import Attempt, Executor

SHELL = "/bin/sh"
# Linux caps one argument at 128 KiB.
LONGEST_ARGUMENT = 30_000


class ShellExecutor(Executor[ShellConfig]):
    def start(self, attempt: Attempt, config: ShellConfig) -> Outcome:
        command = config.command
        argv = [SHELL, "-c", str(command)]
        # From a private file, values stay out of `ps` and may be of any size.
        if command.variables or len(command) > LONGEST_ARGUMENT:
            script = attempt.scratch() / "command.sh"
            script.write_bytes(command.source().encode(errors="surrogateescape"))
            argv = [SHELL, str(script)]
        # A tool works in its job's directory.
        cwd = attempt.artifacts() if attempt.task.executor == "tool" else None
        capture = attempt.capture()
        return capture.result(attempt.run_process(argv, capture, cwd=cwd))
