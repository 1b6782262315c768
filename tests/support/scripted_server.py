"""An HTTP server that gives the replies it is handed, in order, and keeps what it receives."""

import contextlib
import http.server
import json
import threading

HANG_UP = None
FLOW = {
    "id": "f", "queue_id": "q", "organization": "o", "state": "succeeded", "task_count": 1, "tasks_succeeded": 1,
    "tasks_failed": 0, "tasks_cancelled": 0, "approvals_pending": 0, "fail_fast": False, "origin": {},
    "warnings": [], "artifacts_expired": False,
    "created_at": "2030-01-01T00:00:00.000Z", "updated_at": "2030-01-01T00:00:00.000Z",
}  # fmt: skip


class Scripted(http.server.BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.received.append((self.path, self.headers, body))
        if (reply := self.server.replies.pop(0)) is HANG_UP:
            return
        status, content, *headers = reply
        self.send_response_only(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content if isinstance(content, bytes) else json.dumps(content).encode())

    do_GET = do_POST = do_PUT = do_DELETE = answer


@contextlib.contextmanager
def scripted_server(tls=None):
    with http.server.HTTPServer(("127.0.0.1", 0), Scripted) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url = f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"
        server.received, server.replies = [], []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.shutdown()
