"""A private Docker Engine, which runs the container tests in Podman's place if SKIRRET_TEST_ENGINE=docker."""

import json
import socket

from tests.support.engine import IMAGE, PrivateEngine
from tests.support.waiting import unavailable

_NO_BRIDGE = {"bridge": "none", "iptables": False, "ip-forward": False, "ip-masq": False}


class Dockerd(PrivateEngine):
    programs = ("dockerd", "containerd")
    packages = "docker.io"
    private_folders = ("/run", "/opt")

    def close(self):
        if self.client:
            self.client.close()
        if self._service:
            self._service.terminate()
            self._service.wait()
        super().close()

    def _serve(self, **streams):
        if not self.bridge and "docker0" in dict(socket.if_nameindex()).values():
            unavailable("A second Docker Engine would remove this host's docker0: run under `unshare --net`.")
        config = {
            "hosts": [self.url],
            "data-root": str(self.directory / "root"),
            "shutdown-timeout": 1,
            **({} if self.bridge else _NO_BRIDGE),
        }
        (self.directory / "daemon.json").write_text(json.dumps(config))
        # After a crash, it would take its dead containerd for a live one.
        self._run("rm", "-f", "/run/docker.pid", "/run/docker/containerd/containerd.pid").wait()
        return self._run("dockerd", "--config-file=daemon.json", **streams)

    def _import(self, archive):
        name, tag = IMAGE.split(":")
        self.client.api.import_image_from_file(str(archive), name, tag, changes=["ENV PATH=/usr/bin:/bin"])
