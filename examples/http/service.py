"""The service that the flows in this directory talk to. Run it with `python service.py [PORT]`.

It describes the modules of Python's standard library.
"""

import json
import sys
import sysconfig
import threading
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

MODULES = {file.stem: file for file in sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))}


def describe(name):
    source = MODULES[name].read_bytes()
    return {"name": name, "size": {"bytes": len(source), "lines": source.count(b"\n")}}


def count_all_then_ack(ack_url):
    lines = sum(describe(name)["size"]["lines"] for name in MODULES)
    ack = {"status": "success", "output": {"modules": len(MODULES), "lines": lines}}
    request = urllib.request.Request(ack_url, json.dumps(ack).encode(), {"Content-Type": "application/json"})
    urllib.request.urlopen(request).close()


def execute(task):
    """A remote executor: it counts a word in a module's source."""
    name, word = task["input"]["module"], task["config"]["word"]
    if name not in MODULES:
        return {"status": "failed", "error": f"there is no module {name}", "retryable": False}
    return {"status": "success", "output": {"count": MODULES[name].read_text("utf-8").count(word)}}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        name = url.path.removeprefix("/modules/")
        if url.path == "/modules":
            names = [each for each in MODULES if each.startswith(query.get("prefix", ""))]
            page = names[int(query.get("offset", 0)) :][: int(query.get("limit", 10))]
            self.answer(200, {"total": len(names), "modules": [describe(each) for each in page]})
        elif name in MODULES:
            self.answer(200, describe(name))
        else:
            self.answer(404, {"error": "there is no such module"})

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        if self.path == "/execute":
            self.answer(200, execute(body))
        elif self.path == "/counts":
            threading.Thread(target=count_all_then_ack, args=[self.headers["Skirret-Ack-Url"]]).start()
            self.answer(202, {"accepted": True})
        else:
            print(self.path, json.dumps(body), flush=True)
            self.answer(200, {"received": True})

    def answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 8765), Handler)
    print(f"Listening on http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()
