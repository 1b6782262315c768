"""Evaluates a task's condition. The parser is loaded only once there is one."""

from orchestrator.expressions.condition_tree import (
    Access,
    Call,
    Chain,
    Constant,
    Items,
    Node,
    Output,
    Secret,
    Unary,
)
from orchestrator.expressions.operators import apply_binary, apply_method, apply_unary, truth
from orchestrator.expressions.paths import MISSING, Navigator, type_name
from orchestrator.expressions.references import ExpressionError
from orchestrator.expressions.scope import Scope
from orchestrator.formats.problems import refusal
from orchestrator.model.base import Json


def evaluate_condition(text: str, scope: Scope) -> bool:
    from orchestrator.expressions.condition_parser import parse_condition

    try:
        value = _Evaluator(scope).evaluate(parse_condition(text).root)
    except ExpressionError as error:
        raise refusal("condition", str(error)) from None
    except RecursionError:
        raise refusal("condition", "it is nested too deeply") from None
    if not isinstance(value, bool):
        raise refusal("condition", f"it must yield true or false, but yields {type_name(value)}")
    return value


class _Evaluator:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._navigator = Navigator()

    def evaluate(self, node: Node) -> Json:
        match node:
            case Constant(value):
                return value
            case Secret(name):
                return self._scope.secret(name) or ""
            case Output():
                return self._output(node)
            case Items(items):
                return list(map(self.evaluate, items))
            case Unary(operator, operand):
                return apply_unary(operator, self.evaluate(operand))
            case Chain(first, rest):
                value = self.evaluate(first)
                for operator, operand in rest:
                    if operator not in ("&&", "||"):
                        value = apply_binary(operator, value, self.evaluate(operand))
                    elif truth(operator, value) == (operator == "||"):
                        return operator == "||"
                    else:
                        value = truth(operator, self.evaluate(operand))
                return value
            case Access(subject, steps):
                value = self.evaluate(subject)
                for step in steps:
                    if isinstance(step, Call):
                        value = apply_method(step.name, value, list(map(self.evaluate, step.arguments)))
                    else:
                        value = self._step(value, self.evaluate(step))
                return value

    def _output(self, node: Output) -> Json:
        for task_id, path in node.readings:
            if task_id in self._scope.outputs:
                value = {"output": self._scope.outputs[task_id]}
                for key in path:
                    value = self._step(value, key)
                return value
        raise ExpressionError(f"there is no output of a task {node.readings[-1][0]!r}")

    def _step(self, value: Json, key: Json) -> Json:
        if isinstance(key, bool) or not isinstance(key, str | int):
            raise ExpressionError(f"an index must be text or a whole number, not {type_name(key)}")
        found = self._navigator.step(value, key)
        # Rhai reads these two without parentheses as well.
        if found is MISSING and key in ("len", "is_empty") and isinstance(value, str | list):
            return apply_method(key, value, [])
        return None if found is MISSING else found
