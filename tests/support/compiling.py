"""Compiles flows with no server, and resolves their configs."""

import pytest

from orchestrator.errors import InvalidInput
from orchestrator.expressions.scope import Scope
from orchestrator.formats.compile import CompileContext, compile_flow
from orchestrator.settings.limits import Limits


class FixedCatalog:
    def __init__(self, complete=True, **kinds):
        self.complete = complete
        self._kinds = kinds

    def get(self, kind, name):
        return self._kinds.get(kind, {}).get(name)

    def names(self, kind):
        return list(self._kinds.get(kind, {}))


def context(catalog=None, limits=None, **options):
    return CompileContext(catalog or FixedCatalog(), Limits(**(limits or {})), **options)


def compiled(source, **options):
    return compile_flow(source.encode() if isinstance(source, str) else source, context(**options))


def refused(source, **options):
    with pytest.raises(InvalidInput) as caught:
        compiled(source, **options)
    return caught.value


def problems(source, **options):
    return [str(each) for each in refused(source, **options).details]


def task(executor, /, **config):
    return {"id": "t", "executor": executor, "config": config}


def noop(task_id, *depends_on, **fields):
    return {"id": task_id, "executor": "noop", "depends_on": list(depends_on), **fields}


def shell(task_id, command, *depends_on, **fields):
    return {**noop(task_id, *depends_on), "executor": "shell", "config": {"command": command}, **fields}


def dependencies(flow):
    return {task.id: task.depends_on for task in flow.tasks}


def scope(secrets=None, params=None, **outputs):
    return Scope(outputs, (secrets or {}).get, params)
