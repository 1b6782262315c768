"""Asks a provider once. Skirret does the retrying, and keeps the time."""

import json
import ssl
from collections.abc import Mapping
from http.client import HTTPException, InvalidURL
from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, Request, build_opener

from .claude import Claude
from .gemini import Gemini
from .openai import OpenAI
from .provider import Answer, Document, Failure, Provider, Question

PROVIDERS: Mapping[str, type[Provider]] = {"claude": Claude, "openai": OpenAI, "gemini": Gemini}
_EXCERPT = 500


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would take the key to another host."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def ask(provider: Provider, question: Question) -> Answer:
    data = _post(provider, question)
    try:
        answer = provider.answer(json.loads(data))
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        message = f"{provider.name} sent a reply that cannot be read: {_excerpt(data)}"
        raise Failure(message, retryable=True) from error
    if answer.cut_off and not answer.text:
        raise Failure(
            f"{provider.name} used up max_tokens ({question.max_tokens}) before it wrote any text. "
            "Raise it: a model's thinking counts too."
        )
    return answer


def _post(provider: Provider, question: Question) -> bytes:
    headers = {"Content-Type": "application/json", "User-Agent": "skirret-agent", **provider.headers()}
    body = json.dumps(provider.body(question)).encode()
    try:
        request = Request(provider.base_url + provider.path(question), body, headers)
        with build_opener(_NoRedirects).open(request) as response:
            return bytes(response.read())
    except HTTPError as error:
        with error:
            raise _refused(provider, error) from error
    except (InvalidURL, ValueError) as error:
        raise Failure(f"{provider.url_variable} is not a valid URL: {error}") from error
    except (OSError, HTTPException) as error:
        cause = getattr(error, "reason", error)
        retryable = not isinstance(cause, ssl.SSLCertVerificationError)
        message = f"{provider.name} cannot be reached at {provider.base_url}: {cause}"
        raise Failure(message, retryable=retryable) from error


def _refused(provider: Provider, response: HTTPError) -> Failure:
    status, data = response.code, response.read()
    error = _error_object(data)
    cause = f"HTTP {status}: {error.get('message') or _excerpt(data)}"
    if provider.rejects_key(status, error) or (status == 403 and not provider.key):
        return Failure(f"{provider.key_problem()} It answered {cause}")
    if status == 403:
        return Failure(
            f"{provider.name} does not allow this with the key in {provider.key_variable}: {cause}"
        )
    if status == 404 and provider.base_url != provider.default_url:
        cause += f" (check the model, and {provider.url_variable}: its default is {provider.default_url})"
    return Failure(
        f"{provider.name} answered {cause}",
        retryable=status in (408, 429) or status >= 500,
        retry_after=_seconds(response.headers.get("Retry-After") or provider.retry_after(error)),
    )


def _error_object(data: bytes) -> Document:
    try:
        error = json.loads(data)["error"]
    except (ValueError, LookupError, TypeError):
        return {}
    return error if isinstance(error, dict) else {"message": error}


def _seconds(text: str | None) -> float:
    try:
        return float(text or 0)
    except ValueError:
        return 0


def _excerpt(data: bytes) -> str:
    return data[:_EXCERPT].decode(errors="replace").strip() or "(empty)"
