"""HTTP calls on behalf of one attempt: within its limits, and with its secrets masked."""

import base64
import re
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from urllib.parse import unquote, urlsplit

from orchestrator.model.base import Json, JsonObject
from workers.executors.interface import Attempt
from workers.rest.messages import CallFailed, Request, Response, host_of
from workers.rest.transport import BodyLimits, Transport

MAX_RETRY_AFTER_SECS = 86400
_EXCERPT_LENGTH = 300
# Read past what is kept, so that a secret which lies across the cut is still recognised.
_OVERLAP_BYTES = 64 * 1024


class Caller:
    def __init__(self, attempt: Attempt, transport: Transport) -> None:
        self.attempt = attempt
        self.settings = attempt.host.settings
        self._transport = transport

    def send(self, request: Request, *, for_json: bool = False) -> Response:
        address = urlsplit(request.url)
        if address.username is not None:
            self.basic_credentials(unquote(address.username), unquote(address.password or ""))
        keep = max(self.settings.max_output_bytes, self.attempt.text_limit) + _OVERLAP_BYTES
        if for_json:
            keep = max(keep, self.settings.max_json_response_bytes)
        limits = BodyLimits(keep, self.settings.max_response_bytes)
        with self.attempt.interruptible():
            response = self._transport.send(request, limits, self.holds_secret, self._log_redirect)
        self.attempt.log(f"{response.request.method}: {response.summary}")
        return response

    def pause(self, seconds: float) -> None:
        with self.attempt.interruptible():
            time.sleep(seconds)

    def holds_secret(self, text: str) -> bool:
        return self.attempt.mask(text) != text

    def basic_credentials(self, username: str, password: str) -> str:
        encoded = base64.b64encode(f"{username}:{password}".encode()).decode()
        self.attempt.conceal(encoded)
        return encoded

    def text_output(self, response: Response) -> JsonObject:
        """`status` and `body`, with `body_truncated` if that is only its start."""
        text = self.attempt.mask(response.text()).encode()
        limit = self.settings.max_output_bytes
        if response.cut:
            # Masking shortens the text, which must not bring the unmasked half of a secret into view.
            limit = min(limit, max(0, len(text) - _OVERLAP_BYTES // 4))
        output: JsonObject = {"status": response.status, "body": text[:limit].decode(errors="ignore")}
        return {**output, "body_truncated": True} if response.cut or len(text) > limit else output

    def spawn_text(self, text: str, *, cut: bool = False) -> bytes | None:
        """What a wrapping spawn reads as tasks."""
        if not self.attempt.text_limit:
            return None
        data = text.encode()
        if cut or len(data) > self.attempt.text_limit:
            limit = f"{self.attempt.text_limit:,} bytes (max_document_bytes)"
            raise CallFailed(f"the response is too large to be read as tasks: over {limit}")
        return data

    def json_of(self, response: Response) -> Json:
        limit = self.settings.max_json_response_bytes
        if response.cut or len(response.body) > max(limit, self.attempt.text_limit):
            problem = f"over {limit:,} bytes, too much to read as JSON (max_json_response_bytes)"
            raise CallFailed(f"{response.summary} with {problem}")
        try:
            return response.json()
        except ValueError as error:
            start = self.excerpt(response.text()) or "(nothing)"
            raise CallFailed(
                f"{response.summary} with a body that is not JSON ({error}): {start}",
                output=self.text_output(response),
            ) from None

    def refusal(self, response: Response, *, cause: str | None = None, output: Json = None) -> CallFailed:
        """The failure that a status outside 2xx stands for."""
        wait = retry_after(response)
        if cause is None and response.status in (301, 302) and "Location" in response.headers:
            cause = f"following it would turn the {response.request.method} into a GET; use the new URL"
        detail = self.excerpt(response.text() if cause is None else cause)
        return CallFailed(
            f"{response.summary}: {detail}" if detail else response.summary,
            retryable=response.status >= 500 or response.status == 429 or wait is not None,
            output=output or self.text_output(response),
            retry_after=wait or 0,
        )

    def excerpt(self, text: str) -> str:
        start = self.attempt.mask(text[:_OVERLAP_BYTES])[: 4 * _EXCERPT_LENGTH]
        line = " ".join("".join(each if each.isprintable() else " " for each in start).split())
        return line if len(line) <= _EXCERPT_LENGTH else f"{line[:_EXCERPT_LENGTH]}..."

    def _log_redirect(self, response: Response, following: Request) -> None:
        self.attempt.log(f"{response.summary}; going on with {following.method} to {host_of(following.url)}")


def retry_after(response: Response) -> float | None:
    """The seconds that a busy server asks for. GitHub says so with a 403."""
    value = response.headers.get("Retry-After", "").strip()
    if response.status not in (403, 429, 503):
        return None
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", value):
        return min(float(value), MAX_RETRY_AFTER_SECS)
    if (until := _read_date(value)) is None:
        return None
    # By the server's own clock, which may differ from ours.
    now = _read_date(response.headers.get("Date", "")) or datetime.now(UTC)
    return min(max((until - now).total_seconds(), 0), MAX_RETRY_AFTER_SECS)


def _read_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
