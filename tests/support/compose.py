"""Runs the services of docker-compose.yml as processes, with their own commands, variables and health checks.

Only the places change: hosts become the loopback, ports free ones, and each service's paths its own folders.
"""

import contextlib
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import yaml

from tests.support.processes import REPOSITORY, Part, assert_no_survivors, marked_environment
from tests.support.waiting import free_port, wait_for

_VARIABLE = re.compile(r"\$\{(\w+)(?::([-?])([^}]*))?\}")


def load_compose(variables):
    """The file as Compose would read it. Raises `LookupError` for a required variable that is not given."""

    def value_of(match):
        name, kind, fallback = match.groups()
        if kind == "?" and name not in variables:
            raise LookupError(fallback)
        return variables.get(name, fallback or "")

    def interpolated(node):
        if isinstance(node, dict):
            return {key: interpolated(value) for key, value in node.items()}
        if isinstance(node, list):
            return [interpolated(item) for item in node]
        return _VARIABLE.sub(value_of, node) if isinstance(node, str) else node

    return interpolated(yaml.safe_load((REPOSITORY / "docker-compose.yml").read_text()))


class ComposedFleet:
    def __init__(self, root, variables):
        self.services = load_compose(variables)["services"]
        self.ports = {port: str(free_port()) for port in ("6379", "8080", "5555")}
        self._root = root
        self._stops = contextlib.ExitStack()
        self._running, self._parts = {}, []
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self._environment = marked_environment(PATH=path, SKIRRET_CONCURRENCY="1")

    def url(self, port):
        return f"http://127.0.0.1:{self.ports[str(port)]}"

    def up(self, *names):
        """Starts services, each once those it depends on are healthy."""
        for name in names:
            for dependency in self.services[name].get("depends_on", {}):
                if dependency not in self._running:
                    self.up(dependency)
            self._start(name)
        for name in names:
            wait_for(
                lambda name=name: self.is_healthy(name), f"{name} to be healthy", timeout=90, interval=0.5
            )

    def is_healthy(self, name):
        if name in self._running:
            assert self._running[name].poll() is None, (self._root / name / "log").read_text()
        kind, *words = self._placed(name, self.services[name]["healthcheck"]["test"])
        command = ["sh", "-c", *words] if kind == "CMD-SHELL" else words
        return subprocess.run(command, env=self._variables(name), capture_output=True).returncode == 0

    def close(self):
        with self._stops, ThreadPoolExecutor(len(self.services)) as together:
            list(together.map(Part.stop, self._parts))
        assert_no_survivors(self._environment)

    def _start(self, name):
        home = self._root / name
        home.mkdir(exist_ok=True)
        command = self._placed(name, self.services[name]["command"])
        if "build" in self.services[name]:  # Our image, whose entry point is `skirret`.
            part = Part(command, self._variables(name), home, home / "log").start()
            self._running[name] = part.process
            self._parts.append(part)
            return
        with (home / "log").open("w") as log:
            process = subprocess.Popen(command, env=self._variables(name), cwd=home, stdout=log, stderr=log)
        self._running[name] = self._stops.enter_context(process)
        self._stops.callback(process.terminate)

    def _variables(self, name):
        written = self.services[name].get("environment", {})
        return self._environment | dict(zip(written, self._placed(name, written.values()), strict=True))

    def _placed(self, name, texts):
        places = {"0.0.0.0": "127.0.0.1", "/var/lib/skirret": str(self._root / name / "data"), **self.ports}
        for host, port in (("redis", "6379"), ("api", "8080")):
            places[f"{host}:{port}"] = f"127.0.0.1:{self.ports[port]}"
        for volume in self.services[name].get("volumes", []):
            source, target = volume.split(":")[:2]
            if "/" not in source:
                source = self._root / "volumes" / source
                source.mkdir(parents=True, exist_ok=True)
            places[target] = str(REPOSITORY / source)
        pattern = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
        return [re.sub(pattern, lambda match: places[match[0]], text) for text in texts]
