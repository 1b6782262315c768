"""Runs one unit by Fractal's protocol: `python EXECUTABLE --args-json FILE --out-json FILE`."""

import json
import os
from dataclasses import replace
from typing import TypeVar

from pydantic import ValidationError

from orchestrator.errors import InvalidInput
from orchestrator.formats.problems import problems_of, summary
from orchestrator.model.base import JsonObject, Model
from orchestrator.model.outcomes import Failed, Outcome, Succeeded, Waiting
from orchestrator.tools.fractal.cluster import RESULT_MARK, directory_to_make, job_params
from orchestrator.tools.inner import INNER
from workers.executors.interface import Attempt
from workers.tools.inner import InnerCall

Answer = TypeVar("Answer", bound=Model)


def run_unit(
    inner: InnerCall, python: str, executable: str, arguments: JsonObject, answer: type[Answer]
) -> Answer | Failed | Waiting:
    if INNER in inner.attempt.task.plan.definitions:
        outcome = _on_cluster(inner, job_params(python, executable, arguments))
    else:
        outcome = _on_worker(inner.attempt, python, executable, arguments)
    if isinstance(outcome, Succeeded):
        return _read(outcome.text or b"null", answer)
    return _with_cause(outcome) if isinstance(outcome, Failed) else outcome


def _on_worker(attempt: Attempt, python: str, executable: str, arguments: JsonObject) -> Outcome:
    for path in (python, executable):
        if not os.path.isfile(path):
            return Failed(f"This worker has no {path}; install the package there too.", retryable=True)
    if zarr_dir := directory_to_make(arguments):
        try:
            os.makedirs(zarr_dir, exist_ok=True)
        except OSError as error:
            return Failed(f"The zarr_dir {zarr_dir} cannot be made: {error.strerror}.", retryable=False)
    args_json, out_json = attempt.scratch() / "args.json", attempt.scratch() / "out.json"
    args_json.write_text(json.dumps(arguments))
    capture = attempt.capture()
    argv = [python, executable, "--args-json", str(args_json), "--out-json", str(out_json)]
    result = capture.result(attempt.run_process(argv, capture, cwd=attempt.artifacts()))
    if isinstance(result, Failed):
        return result
    limit = attempt.host.settings.max_document_bytes
    if not out_json.exists():
        return Succeeded()
    if out_json.stat().st_size > limit:
        raise _refusal(f"it is larger than max_document_bytes ({limit:,} bytes)")
    return Succeeded(text=out_json.read_bytes())


def _on_cluster(inner: InnerCall, params: JsonObject) -> Outcome:
    inner.attempt.text_limit = inner.attempt.host.settings.max_document_bytes
    outcome = inner.run(params)
    if not isinstance(outcome, Succeeded):
        return outcome
    _, marked, rest = (outcome.text or b"").rpartition(f"\n{RESULT_MARK}\n".encode())
    if not marked:
        raise _refusal("the job's stdout ends before it")
    # The result is one line; a site's epilogue may follow it.
    return Succeeded(text=rest.partition(b"\n")[0])


def _read(text: bytes, answer: type[Answer]) -> Answer:
    try:
        # Python writes NaN, which JSON lacks.
        returned = json.loads(text, parse_constant=lambda name: None)
        return answer.model_validate({} if returned is None else returned)
    except ValidationError as error:
        raise _refusal(summary(problems_of(error))) from None
    except (ValueError, RecursionError) as error:
        raise _refusal(f"it is not JSON ({error})") from None


def _with_cause(failure: Failed) -> Failed:
    """A Python exception may span lines, of which the last says least."""
    stderr = failure.output.get("stderr", "") if isinstance(failure.output, dict) else ""
    _, traced, frames = stderr.rpartition("Traceback (most recent call last):\n")
    lines = frames.splitlines()
    start = next((at for at, line in enumerate(lines) if not line.startswith(" ")), len(lines))
    cause = " ".join(" ".join(lines[start:]).split())[:500]
    return (
        replace(failure, error=f"{failure.error.split(': ')[0].rstrip('.')}: {cause}")
        if traced and cause
        else failure
    )


def _refusal(cause: str) -> InvalidInput:
    return InvalidInput("invalid_task_output", f"The task's output cannot be read: {cause}.")
