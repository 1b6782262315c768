"""What a private Podman and a private Docker Engine share: namespaces, a client, and the test image."""

import contextlib
import os
import re
import shutil
import subprocess
import tarfile
from pathlib import Path

from tests.support.waiting import free_port, require, unavailable, wait_for

IMAGE = "localhost/tools:test"
# The examples and the agent runner name this image. The test image stands in for it, so nothing is pulled.
STOCK_PYTHON = ("docker.io/library/python", "3.13-slim")
_UNUSED = r"/(config-3|(test|idlelib|tkinter|lib2to3|distutils|ensurepip|pydoc_data|unittest)$)"


class PrivateEngine:
    """Its mounts live in a namespace of its own, and with `bridge` so does its network."""

    image = IMAGE
    private_folders = ()
    """The fixed places that two instances must not share."""

    def __init__(self, directory, bridge):
        self.directory, self.bridge = directory, bridge
        self.url = f"unix://{directory}/api.sock"
        self.registry_port = free_port()
        self.env = {"DOCKER_HOST": self.url, "DOCKER_CONFIG": str(directory / "logins")}
        (directory / "logins").mkdir()
        setup = [f"mount -t tmpfs none {folder}" for folder in self.private_folders]
        if bridge:
            ip = require("ip", "iptables", install="containernetworking-plugins iptables iproute2")
            setup.append(f"{ip} link set lo up")
        else:
            self.env["SKIRRET_CONTAINER_NETWORKS"] = "host,none"
        unshare = ["unshare", "--mount", *(["--net"] if bridge else [])]
        self._namespaces = subprocess.Popen(
            [*unshare, "sh", "-ec", "; ".join([*setup, "echo ready", "exec cat"])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        if not self._namespaces.stdout.readline():
            self._namespaces.communicate()
            unavailable("Needs the right to create mount and network namespaces.")
        self.in_network = ["nsenter", f"--target={self._namespaces.pid}", "--net"]
        """Put before a command to run it on this engine's host."""
        self._service = self.client = None

    def start(self):
        import docker

        (self.directory / "api.sock").unlink(missing_ok=True)
        with (self.directory / "service.log").open("ab") as log:
            self._service = self._serve(stdout=log, stderr=log)

        def connected():
            assert self._service.poll() is None, (self.directory / "service.log").read_text()
            with contextlib.suppress(docker.errors.DockerException):
                return docker.DockerClient(base_url=self.url)

        self.client = wait_for(connected, "the container engine")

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
        self._import(archive)
        self.client.api.tag(IMAGE, *STOCK_PYTHON)

    def close(self):
        self._namespaces.communicate()

    def _run(self, *command, env=(), **streams):
        return subprocess.Popen(
            # conmon leaves a file in its working directory when a container runs out of memory.
            [*self.in_network, "--mount", f"--wd={self.directory}", *command],
            env={"PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin", "HOME": str(self.directory), **dict(env)},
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
            tar.add(path, filter=lambda entry: None if re.search(_UNUSED, entry.name) else entry)
