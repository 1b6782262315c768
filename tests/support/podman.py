"""A private Podman serving the Docker API, with an image of this host's BusyBox, curl and Python."""

import contextlib
import os
import tempfile
from pathlib import Path

import pytest

from tests.support.dockerd import Dockerd
from tests.support.engine import IMAGE, PrivateEngine
from tests.support.waiting import require

_CONTAINERS_CONF = """
[containers]
default_ulimits = ["nofile=1024:1024", "nproc=4096:4096"]
[network]
network_config_dir = "{directory}/networks"
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "file"
"""
_REGISTRIES_CONF = """
unqualified-search-registries = []
[[registry]]
location = "docker.io"
blocked = true
[[registry]]
location = "127.0.0.1:{port}"
insecure = true
"""


class Podman(PrivateEngine):
    programs = ("podman",)
    packages = "podman"
    private_folders = ("/dev/shm", "/var/lib")

    def __init__(self, directory, bridge):
        super().__init__(directory, bridge)
        (directory / "containers.conf").write_text(_CONTAINERS_CONF.format(directory=directory))
        (directory / "registries.conf").write_text(_REGISTRIES_CONF.format(port=self.registry_port))

    def close(self):
        if self._service:
            self.kill()
        self._podman("rm", "--all", "--force", "--time=0").wait()
        super().close()

    def _serve(self, **streams):
        return self._podman("system", "service", "--time=0", self.url, **streams)

    def _import(self, archive):
        assert (
            self._podman("import", "--quiet", "--change=ENV=PATH=/usr/bin:/bin", archive, IMAGE).wait() == 0
        )

    def _podman(self, *arguments, **streams):
        places = [f"--{name}={self.directory}/{name}" for name in ("root", "runroot", "tmpdir")]
        env = {
            "CONTAINERS_CONF": str(self.directory / "containers.conf"),
            "CONTAINERS_REGISTRIES_CONF": str(self.directory / "registries.conf"),
        }
        return self._run("podman", *places, *arguments, env=env, **streams)


@contextlib.contextmanager
def running_podman(*, bridge=False):
    kind = Dockerd if os.environ.get("SKIRRET_TEST_ENGINE") == "docker" else Podman
    tools = ("runc", "busybox", "unshare", "/usr/bin/curl", "/usr/bin/python3")
    packages = f"{kind.packages} runc busybox-static python3 curl util-linux"
    require(*kind.programs, *tools, install=packages, root=True)
    # Not under pytest's directory: the path of a socket must be short.
    with (
        tempfile.TemporaryDirectory(prefix="podman-", dir="/tmp") as directory,
        contextlib.closing(kind(Path(directory), bridge)) as engine,
    ):
        engine.start()
        engine.import_image()
        yield engine


@pytest.fixture(scope="session")
def podman():
    """Offers the networks `host` and `none`. Give `podman.env` to the stack."""
    with running_podman() as engine:
        yield engine
