"""A private Podman serving the Docker API, with an image of this host's BusyBox, curl and Python."""

import contextlib
import os
import re
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

import pytest

from tests.support.waiting import free_port, require, unavailable, wait_for

IMAGE = "localhost/tools:test"
# The examples and the agent runner name this image. The test image stands in for it, so nothing is pulled.
STOCK_PYTHON = ("docker.io/library/python", "3.13-slim")
_PACKAGES = "podman runc busybox-static python3 curl util-linux"
_BRIDGE_PACKAGES = "containernetworking-plugins iptables iproute2"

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


class Podman:
    """Its mounts live in a namespace of its own, and with `bridge` so does its network."""

    image = IMAGE

    def __init__(self, directory, bridge):
        self.directory = directory
        self.url = f"unix://{directory}/api.sock"
        self.registry_port = free_port()
        self.env = {"DOCKER_HOST": self.url, "DOCKER_CONFIG": str(directory / "logins")}
        if not bridge:
            self.env["SKIRRET_CONTAINER_NETWORKS"] = "host,none"
        (directory / "logins").mkdir()
        (directory / "containers.conf").write_text(_CONTAINERS_CONF.format(directory=directory))
        (directory / "registries.conf").write_text(_REGISTRIES_CONF.format(port=self.registry_port))
        # Podman keeps its locks and addresses in fixed places, which two instances must not share.
        setup = "mount -t tmpfs none /dev/shm; mount -t tmpfs none /var/lib"
        if bridge:
            setup += f"; {require('ip', 'iptables', install=_BRIDGE_PACKAGES)} link set lo up"
        self._namespaces = subprocess.Popen(
            [
                "unshare",
                "--mount",
                *(["--net"] if bridge else []),
                "sh",
                "-ec",
                f"{setup}; echo ready; exec cat",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        if not self._namespaces.stdout.readline():
            self._namespaces.communicate()
            unavailable("Needs the right to create mount and network namespaces.")
        self.in_network = ["nsenter", f"--target={self._namespaces.pid}", "--net"]
        """Put before a command to run it on this Podman's host."""
        self._service = self.client = None

    def start(self):
        import docker

        socket = self.directory / "api.sock"
        socket.unlink(missing_ok=True)
        with (self.directory / "service.log").open("ab") as log:
            self._service = self._podman("system", "service", "--time=0", self.url, stdout=log, stderr=log)

        def connected():
            assert self._service.poll() is None, (self.directory / "service.log").read_text()
            with contextlib.suppress(docker.errors.DockerException):
                return docker.DockerClient(base_url=self.url)

        self.client = wait_for(connected, "Podman's service")

    def kill(self):
        """Ends the service as a crash would. Its containers run on."""
        self._service.kill()
        self._service.wait()
        if self.client:
            self.client.close()

    def containers(self, flow_id=None):
        filters = {"label": f"skirret.flow={flow_id}"} if flow_id else None
        return self.client.api.containers(all=True, filters=filters)

    def import_image(self):
        archive = self.directory / "image.tar"
        write_root_filesystem(archive)
        importer = self._podman("import", "--quiet", "--change=ENV=PATH=/usr/bin:/bin", archive, IMAGE)
        assert importer.wait() == 0
        self.client.api.tag(IMAGE, *STOCK_PYTHON)

    def close(self):
        if self._service:
            self.kill()
        self._podman("rm", "--all", "--force", "--time=0").wait()
        self._namespaces.communicate()

    def _podman(self, *arguments, **streams):
        places = [f"--{name}={self.directory}/{name}" for name in ("root", "runroot", "tmpdir")]
        return subprocess.Popen(
            # conmon leaves a file in its working directory when a container runs out of memory.
            [*self.in_network, "--mount", f"--wd={self.directory}", "podman", *places, *arguments],
            env={
                "PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin",
                "HOME": str(self.directory),
                "CONTAINERS_CONF": str(self.directory / "containers.conf"),
                "CONTAINERS_REGISTRIES_CONF": str(self.directory / "registries.conf"),
            },
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, **streams},
        )


def write_root_filesystem(archive, *, only_busybox=False):
    busybox = shutil.which("busybox")
    with tarfile.open(archive, "w", dereference=True) as tar:
        tar.add(busybox, "bin/busybox")
        for applet in set(subprocess.check_output([busybox, "--list"], text=True).split()) - {"busybox"}:
            link = tarfile.TarInfo(f"bin/{applet}")
            link.type, link.linkname = tarfile.SYMTYPE, "busybox"
            tar.addfile(link)
        scratch = tarfile.TarInfo("tmp")
        scratch.type, scratch.mode = tarfile.DIRTYPE, 0o1777
        tar.addfile(scratch)
        if only_busybox:
            return
        library = Path("/usr/lib") / Path("/usr/bin/python3").resolve().name
        programs = ["/usr/bin/curl", "/usr/bin/python3"]
        linked = subprocess.check_output(["ldd", *programs, *library.glob("lib-dynload/*.so")], text=True)
        for path in [*programs, *set(re.findall(r"(/\S+) \(0x", linked)), library]:
            tar.add(path, filter=lambda entry: None if re.search(r"/(config-3|test$)", entry.name) else entry)


@contextlib.contextmanager
def running_podman(*, bridge=False):
    require(
        "podman",
        "runc",
        "busybox",
        "unshare",
        "/usr/bin/curl",
        "/usr/bin/python3",
        install=_PACKAGES,
        root=True,
    )
    # Not under pytest's directory: the path of a socket must be short.
    with (
        tempfile.TemporaryDirectory(prefix="podman-", dir="/tmp") as directory,
        contextlib.closing(Podman(Path(directory), bridge)) as engine,
    ):
        engine.start()
        engine.import_image()
        yield engine


@pytest.fixture(scope="session")
def podman():
    """Offers the networks `host` and `none`. Give `podman.env` to the stack."""
    with running_podman() as engine:
        yield engine
