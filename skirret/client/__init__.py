"""The client. It imports none of the server's packages, whose names a user's project may have taken."""

from skirret.client.client import Client
from skirret.client.fleet import Fleet
from skirret.client.keys import IssuedKey, Key, Permission
from skirret.client.queues import Queue
from skirret.client.records import Attempt, Event, Flow, FlowDetail, LogEntry, Task, TaskOutline, Validation
from skirret.client.schedules import Schedule

__all__ = [
    "Attempt",
    "Client",
    "Event",
    "Fleet",
    "Flow",
    "FlowDetail",
    "IssuedKey",
    "Key",
    "LogEntry",
    "Permission",
    "Queue",
    "Schedule",
    "Task",
    "TaskOutline",
    "Validation",
]
