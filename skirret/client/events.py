"""Reads a flow's server-sent events, and rides out the server's absence."""

import json
import math
import time
from collections.abc import Iterable, Iterator

from skirret.client.records import Event
from skirret.client.transport import Transport, pause
from skirret.errors import SkirretError, Unavailable, Unreachable

_PING_SECS = 15


class Outage:
    """Decides whether to try again. A server that never answered is not waited for."""

    def __init__(self, transport: Transport, tolerated_secs: float) -> None:
        self._tolerated_secs = tolerated_secs
        self._deadline = None if transport.answered else -math.inf
        self._failures = 0

    def over(self) -> None:
        self._deadline, self._failures = None, 0

    def sit_out(self, error: SkirretError) -> None:
        """Pauses, or raises `error` if it has gone on too long."""
        if self._deadline is None:
            self._deadline = time.monotonic() + self._tolerated_secs
        if time.monotonic() >= self._deadline:
            raise error
        pause(self._failures)
        self._failures += 1


def read_events(
    transport: Transport, flow_path: str, after: str | None, logs: bool, outage: Outage
) -> Iterator[Event]:
    while True:
        last = None
        try:
            with transport.stream(
                f"{flow_path}/events",
                params={"logs": logs},
                headers={"Accept": "text/event-stream", **({"Last-Event-ID": after} if after else {})},
                patience=_PING_SECS,
            ) as chunks:
                outage.over()
                for event in parse_events(chunks):
                    after = event.id or after
                    if event.name:
                        last = event
                        yield event
            # The server closes a stream when it shuts down, as well as when the flow has ended.
            if last is None or last.name in ("flow_complete", "webhook"):
                if transport.request("GET", flow_path, params={"tasks": False})["state"] != "running":
                    return
                pause(0)
        except (Unreachable, Unavailable) as error:
            outage.sit_out(error)


def parse_events(chunks: Iterable[bytes]) -> Iterator[Event]:
    """An event with no name only tells where the stream stands."""
    fields: dict[str, list[str]] = {}
    for line in _lines(chunks):
        if line:
            name, _, value = line.partition(":")
            fields.setdefault(name, []).append(value.removeprefix(" "))
            continue
        if "data" in fields:
            data = json.loads("\n".join(fields["data"]))
            yield Event(id=fields.get("id", [""])[-1], name=fields.get("event", ["message"])[-1], data=data)
        elif "id" in fields:
            yield Event(id=fields["id"][-1], name="", data={})
        fields = {}


def _lines(chunks: Iterable[bytes]) -> Iterator[str]:
    unfinished = bytearray()
    for chunk in chunks:
        unfinished += chunk
        if b"\n" in chunk:
            *lines, unfinished = unfinished.split(b"\n")
            yield from (line.removesuffix(b"\r").decode(errors="replace") for line in lines)
