"""Where a redirect or a link leads, and what may go along."""

from collections.abc import Callable
from dataclasses import replace
from urllib.parse import unquote, unquote_plus, urljoin, urlsplit

from orchestrator.model.http import check_url
from workers.rest.messages import CallFailed, Request, Response, host_of, same_site

HoldsSecret = Callable[[str], bool]

# Any other header may be a credential, whatever its name.
_PUBLIC_HEADERS = {"accept", "accept-language", "content-type", "range", "user-agent"}


def redirected(response: Response, holds_secret: HoldsSecret) -> Request | None:
    """The request that a redirect asks for, if it is one to follow."""
    request, location = response.request, response.headers.get("Location")
    if response.status not in (301, 302, 303, 307, 308) or not location:
        return None
    moved_post = response.status in (301, 302) and request.method == "POST"
    if moved_post and not request.may_become_get:
        return None
    if moved_post or (response.status == 303 and request.method != "HEAD"):
        headers = {name: value for name, value in request.headers.items() if name.lower() != "content-type"}
        request = replace(request, method="GET", headers=headers, body=None)
    return pointed_at(request, location, holds_secret)


def pointed_at(request: Request, target: str, holds_secret: HoldsSecret) -> Request:
    """The request, aimed where a response's header points. For another host it loses its credentials."""
    source = host_of(request.url)
    try:
        # Headers are read as Latin-1, but servers write URLs in UTF-8.
        url = check_url(urljoin(request.url, target.encode("latin-1").decode(errors="replace")))
    except ValueError as error:
        raise CallFailed(f"{source} pointed to a URL that cannot be followed: it {error}") from None
    if same_site(request.url, url):
        return replace(request, url=url)
    cleared = without_secrets(url, holds_secret)
    body = (request.body or b"").decode(errors="replace")
    if request.confined or cleared is None or _is_secret(body, holds_secret):
        raise CallFailed(f"{source} pointed to another host, {host_of(url)}, where credentials do not follow")
    headers = {
        name: value
        for name, value in request.headers.items()
        if name.lower() in _PUBLIC_HEADERS and not holds_secret(value)
    }
    return replace(request, url=cleared, headers=headers)


def without_secrets(url: str, holds_secret: HoldsSecret) -> str | None:
    """The URL as another host may see it. None if its path holds a secret."""
    parts = urlsplit(url)
    if _is_secret(parts.path, holds_secret):
        return None
    # Servers often copy the query that they were sent into the URL that they answer with.
    query = "&".join(pair for pair in parts.query.split("&") if not _is_secret(pair, holds_secret))
    return parts._replace(netloc=host_of(url), query=query).geturl()


def _is_secret(text: str, holds_secret: HoldsSecret) -> bool:
    return any(map(holds_secret, {text, unquote(text), unquote_plus(text)}))
