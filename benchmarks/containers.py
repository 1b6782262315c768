"""Times a container task against a bare SDK run of the same container. The target is at most 1.2 times.

    python -m benchmarks.containers [--rounds 5] [--length 10]

It starts a private Podman, so it needs what the container tests need.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from docker import DockerClient

from tests.support.podman import IMAGE, Podman, running_podman
from tests.support.stack import Stack, running_stack

COMMAND = ["echo", "hello"]
NETWORK = "none"


def run_and_wait(client: DockerClient) -> bytes:
    """The steps of `containers.run`, but for following the log, which can hang on Podman."""
    container = client.containers.run(IMAGE, COMMAND, network_mode=NETWORK, detach=True)
    container.wait()
    output = container.logs()
    container.remove()
    return output


def run_attached(client: DockerClient) -> bytes:
    """The quickest way: Podman's `wait` notices the end up to a quarter of a second late."""
    container = client.api.create_container(
        IMAGE, COMMAND, host_config=client.api.create_host_config(network_mode=NETWORK)
    )
    stream = client.api.attach(container, stream=True)
    client.api.start(container)
    output = b"".join(stream)
    client.api.inspect_container(container)
    client.api.remove_container(container, force=True)
    return output


def time_sdk(podman: Podman, length: int, run: Callable[[DockerClient], bytes]) -> float:
    began = time.perf_counter()
    for _ in range(length):
        assert run(podman.client) == b"hello\n"
    return (time.perf_counter() - began) / length


def time_skirret(stack: Stack, length: int) -> float:
    """From the submission of a chain to its end, so dispatch and reporting count too."""
    config = {"image": IMAGE, "command": COMMAND, "network": NETWORK}
    tasks = [
        {"id": f"t{n}", "executor": "container", "config": config, "depends_on": [f"t{n - 1}"] if n else []}
        for n in range(length)
    ]
    began = time.perf_counter()
    flow = stack.run({"tasks": tasks}, "default")
    elapsed = time.perf_counter() - began
    assert [task.output["stdout"] for task in flow.tasks] == ["hello\n"] * length
    return elapsed / length


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--length", type=int, default=10, help="containers in each round, one after another")
    options = parser.parse_args()
    with (
        running_podman() as podman,
        tempfile.TemporaryDirectory() as directory,
        running_stack(Path(directory), env=podman.env) as stack,
    ):
        time_sdk(podman, 1, run_and_wait), time_skirret(stack, 4)  # Warms both up.
        # In turns, so that a change in the machine's load weighs on all alike.
        rounds = [
            [
                time_sdk(podman, options.length, run_and_wait),
                time_sdk(podman, options.length, run_attached),
                time_skirret(stack, options.length),
            ]
            for _ in range(options.rounds)
        ]
    waiting, attached, skirret = (statistics.median(times) for times in zip(*rounds, strict=True))
    print(f"container task  {skirret * 1000:4.0f} ms")
    for name, bare in (("SDK, waiting", waiting), ("SDK, attached", attached)):
        print(f"{name:<14}  {bare * 1000:4.0f} ms; a task takes {skirret / bare:.2f} times that")


if __name__ == "__main__":
    main()
