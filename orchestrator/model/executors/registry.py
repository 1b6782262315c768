"""Finds an executor's config model by its name. A module is imported only when a flow uses it."""

import functools
import importlib
import pkgutil

from orchestrator.model import executors
from orchestrator.model.executors.base import ExecutorConfig

INTEGRATION = "integration"


@functools.cache
def built_in_executors() -> tuple[str, ...]:
    modules = {module.name for module in pkgutil.iter_modules(executors.__path__)}
    return tuple(sorted(modules - {"base", "registry", INTEGRATION}))


def module_name(executor: str) -> str:
    """A name that is no module's is an integration's."""
    return executor if executor in built_in_executors() else INTEGRATION


@functools.lru_cache(maxsize=256)
def config_class(executor: str) -> type[ExecutorConfig]:
    module = f"{executors.__name__}.{module_name(executor)}"
    (config,) = {
        each
        for each in vars(importlib.import_module(module)).values()
        if isinstance(each, type) and each.__module__ == module and issubclass(each, ExecutorConfig)
    }
    return config
