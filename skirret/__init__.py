"""Skirret's Python client. What `__all__` names is public; the rest of every package is internal."""

from typing import TYPE_CHECKING

from skirret.errors import (
    ApiError,
    Conflict,
    Forbidden,
    InvalidInput,
    NotFound,
    Problem,
    QueueFull,
    SkirretError,
    Unavailable,
    Unreachable,
    WaitTimeout,
)

if TYPE_CHECKING:
    from skirret.client import (
        Attempt,
        Client,
        Event,
        Fleet,
        Flow,
        FlowDetail,
        IssuedKey,
        Key,
        LogEntry,
        Permission,
        Queue,
        Schedule,
        Task,
        TaskOutline,
        Validation,
    )

__all__ = [
    "ApiError",
    "Attempt",
    "Client",
    "Conflict",
    "Event",
    "Fleet",
    "Flow",
    "FlowDetail",
    "Forbidden",
    "InvalidInput",
    "IssuedKey",
    "Key",
    "LogEntry",
    "NotFound",
    "Permission",
    "Problem",
    "Queue",
    "QueueFull",
    "Schedule",
    "SkirretError",
    "Task",
    "TaskOutline",
    "Unavailable",
    "Unreachable",
    "Validation",
    "WaitTimeout",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        # The command line imports this package too, and most of its commands should not wait for the client.
        if name not in __all__:
            raise AttributeError(f"module 'skirret' has no attribute {name!r}")
        from skirret import client

        return getattr(client, name)

    def __dir__():
        return __all__
