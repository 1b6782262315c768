"""A loopback server that speaks the protocols of Claude, OpenAI and Gemini, and checks what it is sent."""

import contextlib
import json
import re
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

KEY = "sk-the-right-key"
VARIABLES = {
    "claude": ("ANTHROPIC_API_KEY", "ANTHROPIC_BASE_URL", ""),
    "openai": ("OPENAI_API_KEY", "OPENAI_BASE_URL", "/v1"),
    "gemini": ("GEMINI_API_KEY", "GOOGLE_GEMINI_BASE_URL", ""),
}


@dataclass
class Asked:
    provider: str
    key: str | None
    model: str
    prompt: str
    max_tokens: int


def reply(provider, text, reason=None):
    """A reply that counts 11 tokens in and 7 out, with thinking where the protocol shows it."""
    if provider == "claude":
        return {
            "type": "message",
            "role": "assistant",
            "content": [
                {"type": "thinking", "thinking": "hm", "signature": "s"},
                {"type": "text", "text": text},
            ],
            "stop_reason": reason or "end_turn",
            "usage": {"input_tokens": 8, "cache_read_input_tokens": 3, "output_tokens": 7},
        }
    if provider == "openai":
        message = {"role": "assistant", "content": text or None, "refusal": None}
        return {
            "object": "chat.completion",
            "choices": [{"index": 0, "message": message, "finish_reason": reason or "stop"}],
            "usage": {"prompt_tokens": 11, "completion_tokens": 7, "total_tokens": 18},
        }
    parts = [{"text": "hm", "thought": True}, {"text": text[:2]}, {"text": text[2:]}]
    return {
        "candidates": [{"content": {"role": "model", "parts": parts}, "finishReason": reason or "STOP"}],
        "usageMetadata": {"promptTokenCount": 11, "candidatesTokenCount": 5, "thoughtsTokenCount": 2},
    }


def _wrong_key(provider):
    if provider == "claude":
        return 401, {
            "type": "error",
            "error": {"type": "authentication_error", "message": "invalid x-api-key"},
        }
    if provider == "openai":
        return 401, {"error": {"code": "invalid_api_key", "message": "Incorrect API key provided"}}
    details = [{"@type": "type.googleapis.com/google.rpc.ErrorInfo", "reason": "API_KEY_INVALID"}]
    return 400, {"error": {"status": "INVALID_ARGUMENT", "message": "API key not valid.", "details": details}}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        asked = self._read(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.server.asked.append(asked)
        if asked.key != self.server.key:
            self._send(*_wrong_key(asked.provider))
        elif self.server.script:
            self._send(*self.server.script.pop(0))
        else:
            self._send(200, reply(asked.provider, f"You said: {asked.prompt[:200]}"))

    def _read(self, body):
        assert self.headers["Content-Type"] == "application/json"
        if match := re.fullmatch(r"/v1beta/models/([^/:]+):generateContent", self.path):
            (content,) = body["contents"]
            limit = body["generationConfig"]["maxOutputTokens"]
            return Asked(
                "gemini", self.headers["x-goog-api-key"], match[1], content["parts"][0]["text"], limit
            )
        (message,) = body["messages"]
        assert message["role"] == "user"
        if self.path == "/v1/messages":
            assert self.headers["anthropic-version"] in ("2023-06-01", "2026-10-21")
            return Asked(
                "claude", self.headers["x-api-key"], body["model"], message["content"], body["max_tokens"]
            )
        assert self.path == "/v1/chat/completions"
        key = self.headers.get("Authorization", "").removeprefix("Bearer ") or None
        return Asked("openai", key, body["model"], message["content"], body["max_completion_tokens"])

    def _send(self, status, document, headers=()):
        body = document if isinstance(document, bytes) else json.dumps(document).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **dict(headers)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Providers(ThreadingHTTPServer):
    """Echoes the prompt, unless `script` holds a `(status, body[, headers])` to send first."""

    def __init__(self, port=0):
        super().__init__(("127.0.0.1", port), _Handler)
        self.key, self.asked, self.script = KEY, [], []

    def env(self, provider, key=KEY):
        key_variable, url_variable, path = VARIABLES[provider]
        return {
            url_variable: f"http://127.0.0.1:{self.server_port}{path}",
            **({key_variable: key} if key else {}),
        }


@contextlib.contextmanager
def running_providers(port=0):
    with Providers(port) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
