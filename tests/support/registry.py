"""An image registry on loopback that wants a login, and holds one BusyBox image."""

import base64
import contextlib
import gzip
import hashlib
import json
import platform
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.engine import write_root_filesystem

LOGIN = base64.b64encode(b"puller:open-sesame").decode()
_MANIFEST_TYPE = "application/vnd.oci.image.manifest.v1+json"


def _digest(data):
    return f"sha256:{hashlib.sha256(data).hexdigest()}"


def _described(kind, data):
    return {"mediaType": f"application/vnd.oci.image.{kind}", "digest": _digest(data), "size": len(data)}


def _documents(directory):
    write_root_filesystem(directory / "layer.tar", only_busybox=True)
    files = (directory / "layer.tar").read_bytes()
    layer = gzip.compress(files, compresslevel=1)
    config = json.dumps(
        {
            "os": "linux",
            "architecture": {"x86_64": "amd64", "aarch64": "arm64"}[platform.machine()],
            "config": {"Cmd": ["/bin/sh", "-c", "id -u; pwd"], "User": "1000", "WorkingDir": "/tmp"},
            "rootfs": {"type": "layers", "diff_ids": [_digest(files)]},
        }
    ).encode()
    manifest = {
        "schemaVersion": 2,
        "mediaType": _MANIFEST_TYPE,
        "config": _described("config.v1+json", config),
        "layers": [_described("layer.v1.tar+gzip", layer)],
    }
    written = json.dumps(manifest).encode()
    return {
        "/v2/": b"{}",
        **{f"/v2/team/box/manifests/{name}": written for name in ("1", _digest(written))},
        **{f"/v2/team/box/blobs/{_digest(blob)}": blob for blob in (config, layer)},
    }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        if self.headers.get("Authorization") != f"Basic {LOGIN}":
            self._refuse(401, "UNAUTHORIZED", "authentication required")
        elif self.path in self.server.documents:
            delay_secs, self.server.delay_secs = self.server.delay_secs, 0
            time.sleep(delay_secs)
            self._send(200, self.server.documents[self.path], _MANIFEST_TYPE)
        else:
            self._refuse(404, "MANIFEST_UNKNOWN", "manifest unknown")

    def _refuse(self, status, code, message):
        self._send(
            status, json.dumps({"errors": [{"code": code, "message": message}]}).encode(), "application/json"
        )

    def _send(self, status, body, kind):
        self.send_response(status)
        self.send_header("WWW-Authenticate", 'Basic realm="test"')
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def running_registry(port, directory):
    """Serves `team/box:1`. `.paths` lists what was asked for; `.delay_secs` holds up the next answer."""
    with ThreadingHTTPServer(("127.0.0.1", port), _Handler) as server:
        server.documents, server.paths, server.delay_secs = _documents(directory), [], 0
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
