"""A real HTTP server on loopback that answers as a test tells it to, and records what it was sent."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.support.waiting import wait_for


@dataclass
class Received:
    method: str
    target: str
    """The path and query, exactly as they came."""
    headers: Message
    body: bytes

    @property
    def path(self):
        return urlsplit(self.target).path

    @property
    def query(self):
        return dict(parse_qsl(urlsplit(self.target).query, keep_blank_values=True))

    @property
    def form(self):
        return dict(parse_qsl(self.body.decode()))

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def text(self):
        """All of the request, to search for what must not be in it."""
        return f"{self.target}\n{self.headers}\n{self.body.decode(errors='replace')}"


@dataclass
class Reply:
    body: object = b""
    """Bytes or text go as they are, an iterator of bytes is streamed, and anything else is JSON."""
    status: int = 200
    headers: dict = field(default_factory=dict)


@dataclass
class Raw:
    """Chunks to write to the socket in place of a response. The connection then closes."""

    chunks: object


class HttpServer:
    def __init__(self, tls=None):
        self.received = []
        self.hangups = 0
        """How many responses the client walked away from."""
        self.closing = threading.Event()
        self._routes = {}
        self._lock = threading.Lock()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.owner = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def on(self, path, *replies):
        """Gives the replies in turn, the last one for ever, and returns the URL. `*` is any other path.

        A reply is a `Reply`, a `Raw`, a body, or a function from the request to one of those.
        """
        self._routes[path] = list(replies) or [Reply()]
        return self.url + path

    def wait_for(self, path, count=1):
        """The requests to a path, once there are that many."""
        wait_for(lambda: len(self.requests_to(path)) >= count, f"{count} request(s) to {path}")
        return self.requests_to(path)

    def requests_to(self, path):
        return [request for request in self.received if request.path == path]

    def drip(self, chunk=b"x"):
        """Chunks that come slowly and never end."""
        while not self.closing.wait(0.02):
            yield chunk

    def _reply_to(self, request):
        with self._lock:
            self.received.append(request)
            replies = self._routes.get(request.path) or self._routes.get("*") or [Reply("no such path", 404)]
            reply = replies.pop(0) if len(replies) > 1 else replies[0]
        reply = reply(request) if callable(reply) else reply
        return reply if isinstance(reply, Reply | Raw) else Reply(reply)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(OSError):
            super().handle()

    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        target = self.requestline.split()[1]
        reply = self.server.owner._reply_to(Received(self.command, target, self.headers, body))
        self.close_connection = self.close_connection or isinstance(reply, Raw)
        try:
            for chunk in reply.chunks if isinstance(reply, Raw) else self._start(reply):
                self.wfile.write(chunk)
        except OSError:
            self.server.owner.hangups += 1
            raise

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = do_HEAD = answer

    def _start(self, reply):
        body, headers = reply.body, {"Date": self.date_time_string()}
        if hasattr(body, "__next__"):
            headers["Connection"] = "close"
        else:
            if not isinstance(body, str | bytes):
                body, headers["Content-Type"] = json.dumps(body), "application/json"
            body = [body.encode() if isinstance(body, str) else body]
            headers["Content-Length"] = len(body[0])
        self.send_response_only(reply.status)
        for name, value in (headers | reply.headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        return [] if self.command == "HEAD" else body

    def log_message(self, *message):
        pass


@pytest.fixture
def http_server():
    with HttpServer() as server:
        yield server


@pytest.fixture
def other_http_server():
    """On another port, so another origin."""
    with HttpServer() as server:
        yield server
