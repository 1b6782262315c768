"""Checks and plans each task by itself."""

from collections.abc import Iterator

from orchestrator.expressions.references import ExpressionError
from orchestrator.formats.compilation import Compilation, Entry, Mention
from orchestrator.formats.dialect import Draft
from orchestrator.formats.fields import FieldCheck
from orchestrator.formats.native import WrittenTask
from orchestrator.formats.planner import TaskPlanner
from orchestrator.formats.problems import join_place
from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import Part


def check_task(draft: Draft, compilation: Compilation) -> Iterator[Entry]:
    """The task, or its parts. Even a refused one is given, so that those who name it are not blamed."""
    check = FieldCheck(compilation.report, lambda path: draft.locate(join_place("", path)))
    fields = check.check(draft.fields, WrittenTask)
    for key in check.faulty:
        fields.pop(str(key), None)
    task_id, executor = fields.get("id", ""), fields.get("executor")
    if fields.get("spawn_output") and executor not in ("spawn", None):
        compilation.report.refuse(draft.locate("spawn_output"), "only a spawn task can declare outputs")

    planner = TaskPlanner(compilation, task_id, executor or "", draft.locate, base="")
    planner.own_timeout_secs = fields.get("timeout_secs")
    if "input" in fields:
        planner.will_resolve(fields["input"], "input")
    if "condition" in fields:
        _check_condition(fields["condition"], draft.locate("condition"), compilation, planner.mentions)
    shared_mentions = list(planner.mentions)
    planner.base = "config"
    is_checkable = executor is not None and check.faulty.isdisjoint({"config", "config.command"})
    config = planner.check(fields.get("config", {})) if is_checkable else None
    if config is not None and (parts := planner.expand(config)):
        for part in parts:
            yield _part(part, Entry(draft, fields, None, shared_mentions, task_id), compilation)
    else:
        yield _planned(draft, fields, config, planner, task_id)


def _part(part: Part, whole: Entry, compilation: Compilation) -> Entry:
    def id_of(name: str) -> str:
        return f"{whole.family}/{name}" if name else whole.family

    fields = {**whole.fields, "id": id_of(part.name), "executor": part.executor}
    fields["spawn_output"] = list(part.spawn_output)
    if part.after:
        fields["depends_on"] = [id_of(name) for name in part.after]
    planner = TaskPlanner(
        compilation, whole.family, part.executor, whole.draft.locate, mentions=list(whole.mentions)
    )
    planner.resolves = "input" in fields
    return _planned(whole.draft, fields, planner.check(part.config), planner, whole.family)


def _planned(
    draft: Draft, fields: JsonObject, config: JsonObject | None, planner: TaskPlanner, family: str
) -> Entry:
    if config is None:
        return Entry(draft, fields, None, planner.mentions, family)
    plan = planner.plan_checked(config)
    fields.pop("config", None)
    if config:
        fields["config"] = config
    if plan.instant and (planner.resolves or "condition" in fields):
        plan = plan.model_copy(update={"instant": False})
    return Entry(draft, fields, planner.compilation.shared(planner.executor, plan), planner.mentions, family)


def _check_condition(text: str, place: str, compilation: Compilation, mentions: list[Mention]) -> None:
    from orchestrator.expressions.condition_parser import TooDeep, parse_condition

    report, limits = compilation.report, compilation.context.limits
    if len(text) > limits.max_condition_length:
        report.refuse(
            place, f"it is longer than {limits.max_condition_length:,} characters (max_condition_length)"
        )
        return
    try:
        condition = parse_condition(text, limits.max_condition_depth)
    except TooDeep as error:
        report.refuse(place, f"{error} (max_condition_depth)")
        return
    except ExpressionError as error:
        report.warn(place, f"the condition does not parse, so its task will fail: {error}")
        return
    for output in condition.outputs:
        mentions.append(Mention(output.names, place))
        if output.readings[0][1][:1] not in ((), ("output",)):
            report.warn(
                place, "a task has only `output`, as in tasks.ID.output.stdout; anything else is null"
            )
    for name in condition.secrets:
        compilation.use_secret(name, place, is_required=False)
