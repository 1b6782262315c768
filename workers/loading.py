"""Finds an executor by its name. Its module is imported when a task first needs it."""

import importlib
from typing import Any

from orchestrator.model.executors.registry import module_name
from workers import executors
from workers.executors.interface import Executor


class Executors:
    def __init__(self) -> None:
        self._loaded: dict[str, Executor[Any]] = {}

    def get(self, executor: str) -> Executor[Any]:
        name = module_name(executor)
        if name not in self._loaded:
            module = importlib.import_module(f"{executors.__name__}.{name}")
            (kind,) = {
                each
                for each in vars(module).values()
                if isinstance(each, type)
                and each.__module__ == module.__name__
                and issubclass(each, Executor)
            }
            self._loaded[name] = kind()
        return self._loaded[name]
