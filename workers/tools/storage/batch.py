"""Moves several files at once, and stops them all when one fails or the attempt must end."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed, wait

from workers.executors.interface import Attempt
from workers.tools.storage.remote import PARALLEL_FILES

CLEAN_UP_SECS = 2


class Batch:
    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._over = threading.Event()

    def until_stopped(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._check()
            yield chunk
        self._check()

    def run(self, move: Callable[[str], int], names: Sequence[str], verb: str) -> int:
        """`move` returns a file's size; this returns their sum."""
        total = 0
        pool = ThreadPoolExecutor(PARALLEL_FILES)
        moving = {pool.submit(move, name): name for name in names}
        try:
            finished = as_completed(moving)
            for _ in moving:
                with self._attempt.interruptible():
                    done = next(finished)
                size = done.result()
                self._attempt.log(f"{verb} {moving[done]} ({size:,} bytes)", "stdout")
                total += size
        finally:
            self._over.set()
            pool.shutdown(wait=False, cancel_futures=True)
            # A thread that waits on a silent server is left to its timeout; it will complete nothing.
            wait([each for each in moving if each.running()], CLEAN_UP_SECS)
        return total

    def _check(self) -> None:
        if self._over.is_set():
            raise CancelledError
