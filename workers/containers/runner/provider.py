"""What each provider's module supplies."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

Document = dict[str, Any]


class Failure(Exception):
    def __init__(self, message: str, *, retryable: bool = False, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retryable = retryable
        self.retry_after = retry_after


@dataclass(frozen=True)
class Question:
    model: str
    prompt: str
    max_tokens: int


@dataclass(frozen=True)
class Answer:
    text: str
    input_tokens: int
    output_tokens: int
    cut_off: bool


class Provider(ABC):
    name: ClassVar[str]
    key_variables: ClassVar[tuple[str, ...]]
    """The first that is set counts."""
    url_variable: ClassVar[str]
    default_url: ClassVar[str]

    def __init__(self, env: Mapping[str, str]) -> None:
        self.key_variable = next((name for name in self.key_variables if env.get(name, "").strip()), None)
        self.key = env[self.key_variable].strip() if self.key_variable else ""
        self.base_url = (env.get(self.url_variable, "").strip() or self.default_url).rstrip("/")
        # A server of one's own may need no key.
        if not self.key and self.base_url == self.default_url:
            raise Failure(self.key_problem())
        if not (self.key.isascii() and self.key.isprintable()):
            raise Failure(f"{self.key_variable} holds characters that no key has.")
        if not self.base_url.startswith(("http://", "https://")):
            raise Failure(f"{self.url_variable} must start with http:// or https://.")

    def key_problem(self) -> str:
        if self.key_variable:
            return f"{self.name} did not accept the key in {self.key_variable}."
        name = self.key_variables[0]
        return f'{self.name} needs a key: put "{name}": "${{secrets.{name}}}" in the task\'s env.'

    def refusal(self, cause: object) -> Failure:
        return Failure(f"{self.name} refused to answer: {cause}")

    def rejects_key(self, status: int, error: Document) -> bool:
        return status == 401

    def retry_after(self, error: Document) -> str | None:
        """A delay in seconds that the error's body asks for."""
        return None

    @abstractmethod
    def path(self, question: Question) -> str: ...

    @abstractmethod
    def headers(self) -> dict[str, str]: ...

    @abstractmethod
    def body(self, question: Question) -> Document: ...

    @abstractmethod
    def answer(self, reply: Document) -> Answer:
        """Raises `Failure` on a refusal."""
