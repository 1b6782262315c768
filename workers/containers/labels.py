"""The labels that tie a container to its attempt."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields

from workers.executors.interface import Attempt

PREFIX = "skirret."


@dataclass(frozen=True, slots=True)
class Labels:
    installation: str
    flow: str
    task: str
    attempt: str
    lease: str

    @classmethod
    def of(cls, attempt: Attempt) -> "Labels":
        return cls(
            attempt.host.installation, attempt.flow.id, attempt.task.id, str(attempt.number), attempt.lease
        )

    @classmethod
    def read(cls, labels: Mapping[str, str]) -> "Labels | None":
        try:
            return cls(**{field.name: labels[PREFIX + field.name] for field in fields(cls)})
        except KeyError:
            return None

    def written(self) -> dict[str, str]:
        return {PREFIX + name: value for name, value in asdict(self).items()}

    def precede(self, other: "Labels") -> bool:
        """Whether these are of an earlier attempt at the same task."""
        return (self.flow, self.task) == (other.flow, other.task) and int(self.attempt) < int(other.attempt)
