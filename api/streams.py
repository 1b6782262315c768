"""Requests that stay open: event streams and `?wait=`."""

import threading
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from api.endings import Endings
from orchestrator.errors import Unavailable
from orchestrator.store import Store

Result = TypeVar("Result")


class Streams:
    """Caps their number, gives those that wait for the same thing one read, and ends them at shutdown."""

    def __init__(self, limit: int, store: Store) -> None:
        self.count = 0
        self.endings = Endings(store)
        self._limit = limit
        self._lock = threading.Lock()
        self._reads: dict[Hashable, Future[Any]] = {}
        self._closed: Future[Any] = Future()

    @property
    def closed(self) -> bool:
        return self._closed.done()

    def close(self) -> None:
        if not self.closed:
            self._closed.set_result(None)
            self.endings.ring()

    @contextmanager
    def slot(self) -> Iterator[None]:
        with self._lock:
            if self.count >= self._limit:
                message = f"This API process already holds max_open_streams ({self._limit:,}) requests open."
                raise Unavailable("too_many_streams", message)
            self.count += 1
        try:
            yield
        finally:
            with self._lock:
                self.count -= 1

    def share(self, key: Hashable, read: Callable[[], Result], timeout: float) -> Result | None:
        """The result of `read`, or of the one under way for `key`. None at the timeout or at shutdown."""
        with self._lock:
            future: Future[Result] | None = self._reads.get(key)
            if future is None:
                future = Future()
                # A blocking read cannot be interrupted, so it gets a thread that nobody has to wait for.
                threading.Thread(target=self._run, args=(key, read, future), daemon=True).start()
                self._reads[key] = future
        wait([future, self._closed], timeout, FIRST_COMPLETED)
        return future.result() if future.done() else None

    def _run(self, key: Hashable, read: Callable[[], Result], future: Future[Result]) -> None:
        try:
            try:
                result = read()
            finally:
                with self._lock:
                    del self._reads[key]
        except Exception as error:
            future.set_exception(error)
        else:
            future.set_result(result)
