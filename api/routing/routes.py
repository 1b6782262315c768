"""The routes of one resource."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypedDict, TypeVar, Unpack

from api.routing.endpoint import Content, Endpoint, Handler
from api.routing.guards import Guard

Declared = TypeVar("Declared", bound=Handler)


class Options(TypedDict, total=False):
    """See `Endpoint`."""

    status: int
    invalid: str
    invalid_fields: Mapping[str, str]
    errors: Sequence[int]
    consumes: Content
    produces: Content
    headers: Mapping[str, str]
    shadowed_by: Handler
    documented: bool


class Routes:
    def __init__(self, tag: str, prefix: str = "/api/v1") -> None:
        self.tag = tag
        self.prefix = prefix
        self.endpoints: list[Endpoint] = []

    def get(self, path: str, guard: Guard, **options: Unpack[Options]) -> Callable[[Declared], Declared]:
        return self._declare("GET", path, guard, options)

    def post(self, path: str, guard: Guard, **options: Unpack[Options]) -> Callable[[Declared], Declared]:
        return self._declare("POST", path, guard, options)

    def put(self, path: str, guard: Guard, **options: Unpack[Options]) -> Callable[[Declared], Declared]:
        return self._declare("PUT", path, guard, options)

    def patch(self, path: str, guard: Guard, **options: Unpack[Options]) -> Callable[[Declared], Declared]:
        return self._declare("PATCH", path, guard, options)

    def delete(self, path: str, guard: Guard, **options: Unpack[Options]) -> Callable[[Declared], Declared]:
        return self._declare("DELETE", path, guard, options)

    def _declare(
        self, method: str, path: str, guard: Guard, options: Options
    ) -> Callable[[Declared], Declared]:
        if not isinstance(guard, Guard):
            raise TypeError(f"{method} {path} must say who may use it.")

        def register(handler: Declared) -> Declared:
            self.endpoints.append(Endpoint(method, self.prefix + path, guard, handler, self.tag, **options))
            return handler

        return register
