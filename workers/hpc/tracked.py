"""A watched job during one poll."""

from dataclasses import dataclass

from workers.executors.interface import WatchedJob
from workers.hpc.handle import Handle


@dataclass(slots=True)
class Tracked:
    watched: WatchedJob
    handle: Handle

    def say(self, message: str) -> None:
        self.watched.log.append(("system", f"{message}\n".encode()))

    def say_why_it_waits(self, reason: str) -> None:
        if self.handle.is_news(reason):
            self.say(f"Waiting: {reason}")
