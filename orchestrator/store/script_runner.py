"""Runs scripts on connections that stay out of the pool, whose checks and metrics cost a slot a tenth of its time."""

import os
from collections import deque
from typing import Any

from redis import exceptions

from orchestrator.store.scripts import Script


class ScriptRunner:
    def __init__(self, pool: Any) -> None:
        self._pool = pool
        self._idle: deque[Any] = deque()

    def run(self, script: Script, arguments: str) -> str:
        link = self._take()
        try:
            return str(
                link.retry.call_with_retry(lambda: _ask(link, script, arguments), lambda _: link.disconnect())
            )
        except BaseException:
            # A reply may still be on its way, and would be taken for the next one.
            link.disconnect()
            raise
        finally:
            self._idle.append(link)

    def _take(self) -> Any:
        while True:
            try:
                link = self._idle.pop()
            except IndexError:
                return self._pool.get_connection()
            # Not one that a fork inherited, nor one to a master that was replaced.
            if link.pid == os.getpid() and self._pool.owns_connection(link):
                return link
            self._pool.release(link)


def _ask(link: Any, script: Script, arguments: str) -> object:
    link.send_command("EVALSHA", script.sha, 0, arguments)
    try:
        return link.read_response()
    except exceptions.NoScriptError:
        link.send_command("EVAL", script.source, 0, arguments)
        return link.read_response()
