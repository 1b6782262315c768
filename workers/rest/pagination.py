"""Finds a page's items, and the request for the page after it."""

import re
from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

from orchestrator.model.base import Json
from orchestrator.model.integration import CursorPaging, LinkPaging, OffsetPaging, Pagination
from workers.rest.messages import CallFailed, Request, Response, with_query
from workers.rest.paths import ABSENT, dig
from workers.rest.redirects import HoldsSecret, pointed_at

# RFC 8288: a URL may hold commas, and a quoted parameter may hold anything.
_LINK = re.compile(r'<([^<>]*)>((?:[^,"<]|"(?:[^"\\]|\\.)*")*)')
_LINK_PARAMETER = re.compile(r';\s*([^\s=;]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;]*))')


class Pager:
    def __init__(self, paging: Pagination, request: Request, holds_secret: HoldsSecret) -> None:
        self._paging = paging
        self._holds_secret = holds_secret
        self._offset = 0
        if isinstance(paging, OffsetPaging):
            self._offset = _first_offset(request.url, paging.param)
            limit = {paging.limit_param: paging.limit} if paging.limit_param else {}
            request = replace(request, url=with_query(request.url, {paging.param: self._offset, **limit}))
        self.first = request
        self._seen: set[int] = set()

    def items(self, page: Json) -> list[Json]:
        if path := self._paging.items_path:
            items = dig(page, path)
            if items is not None and not isinstance(items, list):
                raise CallFailed(f"a page has no array at {path!r} (pagination.items_path)")
            return items or []
        if page is None or isinstance(page, list):
            return page or []
        fields = page if isinstance(page, dict) else {}
        arrays = {name: value for name, value in fields.items() if isinstance(value, list)}
        filled = [items for items in arrays.values() if items]
        if len(filled) > 1:
            raise CallFailed(f"a page has several arrays ({', '.join(arrays)}); set pagination.items_path")
        # Services write an empty array as null, or leave it out of the page after the last.
        if not arrays and not self._seen and None not in fields.values():
            raise CallFailed("the first page has no array of items; set pagination.items_path")
        return filled[0] if filled else []

    def after(self, response: Response, page: Json, item_count: int) -> Request | None:
        # The URL alone says nothing: a scrolling cursor stays the same from page to page.
        reading = hash((response.request.url, response.body))
        if reading in self._seen:
            raise CallFailed("the pages go in a circle: the same one came twice")
        self._seen.add(reading)
        match self._paging:
            case LinkPaging():
                link = next_link(response.headers.get("Link", ""))
                if link is None:
                    return None
                return pointed_at(response.request, link, self._holds_secret)
            case CursorPaging(param=param, response_path=path):
                position = dig(page, path)
                if position is ABSENT or position is None or position is False or position == "":
                    return None
            case OffsetPaging(param=param, limit=limit):
                if item_count < limit:
                    return None
                position = self._offset = self._offset + limit
        return replace(self.first, url=with_query(self.first.url, {param: position}))


def next_link(header: str) -> str | None:
    for link in _LINK.finditer(header):
        for name, quoted, bare in _LINK_PARAMETER.findall(link[2]):
            if name.lower() == "rel" and "next" in (quoted or bare).lower().split():
                return link[1]
    return None


def _first_offset(url: str, param: str) -> int:
    """The operation's own query may say where to start."""
    given = parse_qs(urlsplit(url).query).get(param, ["0"])[-1]
    if not re.fullmatch(r"[0-9]{1,18}", given):
        raise CallFailed(f"the offset {param!r} must be a whole number")
    return int(given)
