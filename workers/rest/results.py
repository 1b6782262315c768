"""Turns an operation's responses into a task's output."""

from contextlib import suppress

from orchestrator.model.base import Json, JsonObject
from orchestrator.model.integration import Pagination, ResponseRules
from orchestrator.model.outcomes import Succeeded
from workers.rest.auth import SignedCaller
from workers.rest.caller import Caller, retry_after
from workers.rest.messages import CallFailed, Request, Response, as_text, compact_json
from workers.rest.pagination import Pager
from workers.rest.paths import ABSENT, dig, extract, starts_with_index

MAX_WAITS_PER_PAGE = 3
MAX_WAIT_SECS = 60


class ResultReader:
    def __init__(self, caller: Caller, signed: SignedCaller, rules: ResponseRules) -> None:
        self._caller = caller
        self._signed = signed
        self._rules = rules

    def single(self, request: Request) -> Succeeded:
        response = self._signed.send(request)
        rules = self._rules
        must_be_json = response.claims_json or bool(rules.extract or rules.success_path)
        body = self._accepted_body(response, must_be_json=must_be_json)
        if body is ABSENT:
            text = self._caller.spawn_text(response.text(), cut=response.cut)
            return Succeeded(self._caller.text_output(response), text)
        return self._result(
            {"status": response.status}, extract(body, rules.extract) if rules.extract else body
        )

    def pages(self, request: Request, paging: Pagination, max_pages: int) -> Succeeded:
        paths = self._rules.extract or {}
        of_each_item = not all(map(starts_with_index, paths.values()))
        room = max(self._caller.settings.max_output_bytes, self._caller.attempt.text_limit)
        if paths and not of_each_item:
            room = max(room, self._caller.settings.max_json_response_bytes)
        pager = Pager(paging, request, self._caller.holds_secret)
        following: Request | None = pager.first
        items: list[Json] = []
        count = 0
        while following and count < max_pages and room >= 0:
            response = self._send_patiently(following) if count else self._signed.send(following)
            page = self._accepted_body(response, must_be_json=True)
            found = pager.items(page)
            following = pager.after(response, page, len(found))
            if of_each_item:
                found = [extract(item, paths) for item in found]
            items += found
            room -= sum(_size(item) + 1 for item in found)
            count += 1
        head: JsonObject = {"status": response.status, "pages": count}
        if following:
            limit = "max_pages" if count == max_pages else "max_output_bytes"
            self._caller.attempt.log(f"Stopped after page {count} ({limit}); there may be more items.")
            head["truncated"] = True
        return self._result(head, extract(items, paths) if paths and not of_each_item else items)

    def _send_patiently(self, request: Request) -> Response:
        """Waits out a short `Retry-After`: a new attempt would spend its allowance on the first pages."""
        response = self._signed.send(request)
        for _ in range(MAX_WAITS_PER_PAGE):
            wait, left = retry_after(response), self._caller.attempt.seconds_left()
            if wait is None or wait > MAX_WAIT_SECS or (left is not None and wait >= left):
                break
            self._caller.attempt.log(f"Waiting {wait:g} s, as the service asks.")
            self._caller.pause(wait)
            response = self._signed.send(request)
        return response

    def _accepted_body(self, response: Response, *, must_be_json: bool) -> Json:
        """The JSON of a response that reports success; `ABSENT` for other text."""
        body = ABSENT
        if response.ok and not response.body.strip():
            body = None
        elif response.ok and must_be_json:
            body = self._caller.json_of(response)
        elif not response.cut:
            with suppress(ValueError):
                body = response.json()
        success_path, error_path = self._rules.success_path, self._rules.error_path
        if response.ok and (success_path is None or _is_set(dig(body, success_path))):
            return body
        stated = dig(body, error_path) if error_path else None
        cause = as_text(stated) if _is_set(stated) else None
        output = None if body is ABSENT else self._fitted({"status": response.status}, body)
        if not response.ok:
            raise self._caller.refusal(response, cause=cause, output=output)
        detail = f": {self._caller.excerpt(cause)}" if cause else ""
        raise CallFailed(f"{response.summary}, but {success_path!r} is not true{detail}", output=output)

    def _result(self, head: JsonObject, body: Json) -> Succeeded:
        text = self._caller.spawn_text(as_text(body)) if self._caller.attempt.text_limit else None
        return Succeeded(self._fitted(head, body), text)

    def _fitted(self, head: JsonObject, body: Json) -> JsonObject:
        """Of a body that is too large, an array keeps its first items, and anything else its first text."""
        room = self._caller.settings.max_output_bytes
        if _size(body) <= room:
            return {**head, "body": body}
        self._caller.attempt.log(f"The body is over {room:,} bytes (max_output_bytes); `extract` keeps less.")
        if not isinstance(body, list):
            start = self._caller.attempt.mask(as_text(body)).encode()[:room].decode(errors="ignore")
            return {**head, "body": start, "body_truncated": True}
        kept = []
        for item in body:
            room -= _size(item) + 1
            if room < 1:
                break
            kept.append(item)
        return {**head, "body": kept, "body_truncated": True}


def _size(value: Json) -> int:
    return len(compact_json(value).encode())


def _is_set(value: Json) -> bool:
    return value is not ABSENT and bool(value)
