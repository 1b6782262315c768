"""Builds, before a worker forks, what each slot would otherwise build for itself on its first task."""

from contextlib import suppress
from importlib import import_module

from orchestrator.model.executors.registry import config_class
from orchestrator.model.flow import Task
from orchestrator.model.queue import QueueConfig
from orchestrator.model.views import FlowView
from orchestrator.store import scripts
from orchestrator.store.attempts import TaskWork
from orchestrator.store.records import FlowInfo, LogHead
from orchestrator.store.sweeps import Ending
from workers.loading import Executors


def warm_up() -> None:
    for model in (TaskWork, Task, QueueConfig, FlowInfo, FlowView, LogHead, Ending, config_class("shell")):
        model.model_rebuild()
    for script in ("claim", "report"):
        scripts.load(script)
    Executors().get("shell")
    # Celery has each pool process parse a C declaration as it starts.
    with suppress(ImportError):
        import_module("cffi.cparser")
