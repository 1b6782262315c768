"""Runs an attempt's container, and leaves nothing of it behind.

Creating and starting it are never interrupted: the engine would finish them after the removal.
"""

import io
import tarfile
import tempfile
from contextlib import ExitStack

from orchestrator.errors import InvalidInput, Unavailable
from workers.containers.container import Container
from workers.containers.engine import Engine
from workers.containers.job_copy import JobCopy
from workers.containers.labels import Labels
from workers.containers.launch import FILES_DIR, JOB_DIR, Exit, Launch, Output, fits_one_word
from workers.containers.pull import pull
from workers.containers.reach import reachable_url
from workers.executors.interface import Attempt, Stopped

_GRACE_SECS = 2


def run_container(engine: Engine, attempt: Attempt, launch: Launch, output: Output) -> Exit:
    network = _network(attempt, launch.options.network)
    env = {**attempt.variables(), **launch.env}
    _check_sizes(launch, env)
    container = Container(engine, launch)
    grace_secs = 0
    try:
        with ExitStack() as relays:
            with engine.errors():
                for name in ("TASKED_ARTIFACT_URL", *launch.relayed):
                    if name in launch.relayed or (name in env and name not in launch.env):
                        env[name] = relays.enter_context(reachable_url(engine, attempt, network, env[name]))
                _create(engine, attempt, container, launch, network, env)
            if launch.options.timeout_secs:
                attempt.set_timeout(launch.options.timeout_secs)
            return _run(engine, attempt, container, launch, output)
    except Stopped as stop:
        # Without its lease, the next attempt may start at any moment.
        grace_secs = _GRACE_SECS if stop.cause in ("cancelled", "timeout") else 0
        raise
    finally:
        if not container.remove(grace_secs):
            attempt.log(f"The container {container.name} is left for the worker's next sweep to remove.")


def _network(attempt: Attempt, wanted: str | None) -> str:
    allowed = attempt.host.settings.container_networks
    if wanted and wanted not in allowed:
        raise InvalidInput(
            "network_not_allowed",
            f"This worker does not allow the network {wanted!r}: "
            f"its SKIRRET_CONTAINER_NETWORKS is {','.join(allowed)}.",
        )
    return wanted or allowed[0]


def _check_sizes(launch: Launch, env: dict[str, str]) -> None:
    words = {f"env.{name}": f"{name}={value}" for name, value in env.items()}
    words |= {f"command[{index}]": word for index, word in enumerate(launch.command or ())}
    for place, word in words.items():
        if not fits_one_word(word):
            raise InvalidInput(
                "invalid_container",
                f"{place} is over 128 KiB or holds a NUL, so Linux cannot pass it to a program. "
                'Use the value inside ["sh", "-c", ...], or pass it as an artifact.',
            )


def _create(
    engine: Engine, attempt: Attempt, container: Container, launch: Launch, network: str, env: dict[str, str]
) -> None:
    labels = Labels.of(attempt)
    if attempt.number > 1:
        # An earlier attempt's container outlives a lost worker or engine, and must not run beside this one.
        for container_id, found in engine.containers(labels.installation):
            if found.precede(labels):
                engine.remove(container_id)
    if container.create(labels, network, env):
        return
    with attempt.interruptible():
        pull(engine, launch.image, attempt.log)
    if not container.create(labels, network, env):
        raise Unavailable("pull_failed", f"The image {launch.image} is not there after its pull.")


def _run(engine: Engine, attempt: Attempt, container: Container, launch: Launch, output: Output) -> Exit:
    job = launch.job_dir and JobCopy(launch.job_dir, attempt.host.settings.max_artifact_bytes)
    if launch.files or job:
        with tempfile.TemporaryFile(dir=attempt.scratch()) as archive, attempt.interruptible():
            with tarfile.open(fileobj=archive, mode="w") as tar:
                for name, content in launch.files.items():
                    entry = tarfile.TarInfo(f"{FILES_DIR}/{name}".lstrip("/"))
                    entry.size, entry.mode = len(content), 0o444
                    tar.addfile(entry, io.BytesIO(content))
                if job:
                    job.send(tar)
            with engine.errors():
                container.unpack(archive)
    with engine.errors():
        ending = container.run(output, attempt.interruptible)
    if job:
        with tempfile.TemporaryFile(dir=attempt.scratch()) as archive, attempt.interruptible():
            with engine.errors():
                container.pack(JOB_DIR, archive)
            for name in job.receive(archive):
                attempt.log(f"{name} was not copied back: only files and folders under {JOB_DIR} are.")
    return ending
