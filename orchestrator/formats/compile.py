"""From a document in any format to a `Flow`: a whole one, or the tasks that a generator adds to one."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from orchestrator.errors import InvalidInput
from orchestrator.formats.bounds import check_values, too_many_tasks
from orchestrator.formats.compilation import CachedCatalog, Compilation, Entry
from orchestrator.formats.context import CompileContext, KnownTasks
from orchestrator.formats.dialect import Draft
from orchestrator.formats.entries import check_task
from orchestrator.formats.layout import read_layout
from orchestrator.formats.linking import Linker
from orchestrator.formats.names import GeneratedNames, Names
from orchestrator.formats.problems import listing, refusal
from orchestrator.formats.reading import read_document
from orchestrator.model.base import Json, JsonObject
from orchestrator.model.flow import Flow, Task
from orchestrator.model.outcomes import NewTasks

__all__ = ["CompileContext", "KnownTasks", "compile_document", "compile_flow", "compile_generated"]

# How far above a generator to look for a task that its tasks read, before taking it as not upstream.
_ANCESTRY_STEPS = 32


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large flow makes millions of objects that all stay, and each collection would walk them again."""
    # Only the thread that will enable it again may disable it.
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@_collector_paused()
def compile_flow(source: bytes | JsonObject | list[Json], context: CompileContext) -> Flow:
    """Raises `InvalidInput`, with every problem that was found. `source` is never changed."""
    compilation = Compilation(replace(context, catalog=CachedCatalog(context.catalog)))
    if isinstance(source, bytes):
        document = read_document(source, context.limits, is_flow=True, report=compilation.report)
    else:
        check_values(document := source, context.limits)
    return compile_document(document, compilation)


def compile_document(document: Json, compilation: Compilation) -> Flow:
    context = compilation.context
    if context.origin.depth > context.limits.max_trigger_depth:
        depth = context.limits.max_trigger_depth
        raise refusal("", f"triggers are nested more than {depth} deep (max_trigger_depth)")
    fields, drafts = read_layout(document, context, compilation.report)
    entries = _entries(drafts, compilation, context.limits.max_tasks)
    if not entries and not compilation.report.problems:
        compilation.report.refuse("tasks", "a flow needs at least one task")
    return _flow(Linker(entries, Names(compilation), compilation).finish(), fields, compilation)


@_collector_paused()
def compile_generated(new: NewTasks, generator: Task, known: KnownTasks, context: CompileContext) -> Flow:
    """The new tasks alone, under their whole ids. An error's message is fit to be the generator's."""
    origin = context.origin.model_copy(update={"backend": new.backend or context.origin.backend})
    compilation = Compilation(replace(context, origin=origin, catalog=CachedCatalog(context.catalog)))
    try:
        return _flow(_generated_tasks(new, generator, known, compilation), {}, compilation)
    except InvalidInput as error:
        message = f"No tasks could be generated from {new.source}: {listing(error)}"
        raise type(error)(error.code, message, error.details) from None


def _generated_tasks(
    new: NewTasks, generator: Task, known: KnownTasks, compilation: Compilation
) -> list[Task]:
    limits = compilation.context.limits
    document = read_document(new.document, limits, is_flow=True, report=compilation.report)
    fields, drafts = read_layout(document, compilation.context, compilation.report)
    for key in fields:
        compilation.report.warn(key, "a generator cannot change its flow's settings, so this is ignored")
    entries = _entries(drafts, compilation, limits.max_tasks - known.task_count)
    if entries and new.prefixed and generator.depth >= limits.max_spawn_depth:
        raise refusal("", f"spawns are nested more than {limits.max_spawn_depth} deep (max_spawn_depth)")

    names = GeneratedNames(compilation, generator, known, prefixed=new.prefixed)
    linker = Linker(entries, names, compilation, used=known.dependency_count)
    graph = linker.graph
    for task_id in linker.entries:
        if not any(each in names.owners or each == generator.id for each in graph[task_id]):
            linker.add_dependency(task_id, generator.id)
    awaited = {each for dependencies in graph.values() for each in dependencies} - {generator.id}
    read = {each for reads in linker.reads.values() for each in reads.values()} - {generator.id}
    # Only a declared output lets a task of the flow wait for a new one, and so close a cycle.
    if generator.spawn_output:
        _load_upstream(graph, awaited | read, known, stop_at=generator.id)
    if not read <= names.owners.keys():
        _load_upstream(graph, {generator.id, *awaited}, known, steps=_ANCESTRY_STEPS)
    return linker.finish(generator)


def _load_upstream(
    graph: dict[str, list[str]], ids: set[str], known: KnownTasks, *, stop_at: str = "", steps: int = -1
) -> None:
    while steps and (ids := {each for each in ids if each not in graph and each != stop_at}):
        found = known.dependencies(ids)
        graph.update({each: found.get(each, []) for each in ids})
        ids = {each for dependencies in found.values() for each in dependencies}
        steps -= 1


def _entries(drafts: Iterable[Draft], compilation: Compilation, room: int) -> list[Entry]:
    entries: list[Entry] = []
    for draft in drafts:
        entries.extend(check_task(draft, compilation))
        if len(entries) > room:
            raise too_many_tasks(compilation.context.limits)
    return entries


def _flow(tasks: list[Task], fields: JsonObject, compilation: Compilation) -> Flow:
    return Flow(
        **fields,
        tasks=tasks,
        definitions=compilation.definitions,
        secrets=list(compilation.secrets),
        warnings=compilation.report.warnings(),
    )
