"""The grammar of conditions: the part of Rhai's expressions that flows use."""

import functools
import math
import re
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from orchestrator.expressions.condition_tree import (
    Access,
    Call,
    Chain,
    Condition,
    Constant,
    Items,
    Node,
    Output,
    Secret,
    Unary,
)
from orchestrator.expressions.operators import METHODS
from orchestrator.expressions.references import ExpressionError
from orchestrator.formats.problems import quoted
from orchestrator.formats.spelling import did_you_mean

GRAMMAR = r"""
?start: either
?either: both (OR both)*
?both: equality (AND equality)*
?equality: member (EQUALS member)*
?member: order (IN order)*
?order: sum (ORDERS sum)*
?sum: product ((PLUS | MINUS) product)*
?product: signed (TIMES signed)*
?signed: (NOT | MINUS | PLUS) signed | access
access: (NAME | atom) step*
?atom: NUMBER -> number | STRING -> string | "(" ")" -> null | "(" either ")" -> group
    | "[" (either ("," either)* ","?)? "]" -> items
step: "." FIELD -> field | "[" either "]" -> index | "." FIELD "(" (either ("," either)*)? ")" -> call

OR: "||"
AND: "&&"
EQUALS: "==" | "!="
IN: /!?in\b/
ORDERS: /[<>]=?/
PLUS: "+"
MINUS: "-"
TIMES: /[*\/%]/
NOT: "!"
// With the fields after it, since each token is dear.
NAME: /[^\W\d]\w*(\.\w+\b(?!\s*\())*/
FIELD: /\w+/
NUMBER: /[0-9][0-9_]*(\.[0-9]+)?([eE][-+]?[0-9]+)?/
STRING: /"([^"\\]|\\.)*"/s | /'([^'\\]|\\.)*'/s
%ignore /\s+/
"""

_CONSTANTS = {"true": True, "false": False, "null": None}
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "0": "\0", "\\": "\\", '"': '"', "'": "'"}
_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)", re.DOTALL)
_SLIPS = {
    r"\$\{": "a condition names values directly, as in tasks.ID.output",
    r"=": "compare with ==",
    r"and\b|&": "write && for and",
    r"or\b|\|": "write || for or",
}
_NESTING = frozenset({"group", "signed", "index", "call", "items"})


class TooDeep(ExpressionError):
    pass


@functools.cache
def _parser() -> Lark:
    return Lark(GRAMMAR, parser="lalr")


@functools.lru_cache(maxsize=256)
def parse_condition(text: str, max_depth: int | None = None) -> Condition:
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        raise ExpressionError(_syntax_error(text, error)) from None
    # Each level takes one of these signs, so most conditions need no walk.
    if max_depth is not None and sum(map(text.count, "([!+-")) > max_depth and _depth(tree) > max_depth:
        raise TooDeep(f"it is nested more than {max_depth} levels deep")
    builder = _Builder()
    try:
        root = builder.build(tree)
    except RecursionError:
        raise TooDeep("it is nested too deeply") from None
    return Condition(root, tuple(builder.outputs), tuple(builder.secrets))


def _syntax_error(text: str, error: UnexpectedInput) -> str:
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        return "it ends too early"
    rest = text[error.pos_in_stream :]
    hint = next((f"; {advice}" for slip, advice in _SLIPS.items() if re.match(slip, rest)), "")
    line = f"line {error.line}, " if "\n" in text.strip() else ""
    return f"unexpected {quoted(rest[:20])} at {line}column {error.column}{hint}"


def _depth(tree: Tree[Token]) -> int:
    deepest, pending = 0, [(tree, 0)]
    while pending:
        node, depth = pending.pop()
        depth += node.data in _NESTING
        deepest = max(deepest, depth)
        pending.extend((child, depth) for child in node.children if isinstance(child, Tree))
    return deepest


class _Builder:
    def __init__(self) -> None:
        self.outputs: list[Output] = []
        self.secrets: list[str] = []

    def build(self, tree: Any) -> Node:
        children = tree.children
        match tree.data:
            case "number":
                return Constant(_number(children[0]))
            case "string":
                return Constant(_ESCAPE.sub(_unescape, children[0][1:-1]))
            case "null":
                return Constant(None)
            case "group" | "index":
                return self.build(children[0])
            case "items":
                return Items(tuple(map(self.build, children)))
            case "field":
                return Constant(str(children[0]))
            case "signed":
                return Unary(str(children[0]), self.build(children[1]))
            case "access":
                name, *fields = children[0].split(".") if isinstance(children[0], Token) else [""]
                steps: list[Node | Call] = list(map(Constant, fields))
                for step in children[1:]:
                    steps.append(self._call(step) if step.data == "call" else self.build(step))
                subject = self._variable(name, steps) if name else self.build(children[0])
                return Access(subject, tuple(steps)) if steps else subject
        first, *others = map(self.build, children[::2])
        return Chain(first, tuple(zip(map(str, children[1::2]), others, strict=True)))

    def _call(self, tree: Any) -> Call:
        name, *arguments = tree.children
        if name not in METHODS:
            raise ExpressionError(f"there is no method {quoted(str(name))}{did_you_mean(name, METHODS)}")
        if len(arguments) != METHODS[name]:
            raise ExpressionError(f".{name}() takes {'one argument' if METHODS[name] else 'no argument'}")
        return Call(str(name), tuple(map(self.build, arguments)))

    def _variable(self, name: str, steps: list[Node | Call]) -> Node:
        """Takes from `steps` those that say which task or secret is meant."""
        if name in _CONSTANTS:
            return Constant(_CONSTANTS[name])
        if name not in ("tasks", "secrets"):
            raise ExpressionError(
                f'unknown name {quoted(name)}; an id with a hyphen is written tasks["my-id"]'
            )
        keys: list[str | int] = []
        for step in steps:
            if not isinstance(step, Constant) or type(step.value) not in (str, int):
                break
            keys.append(step.value)
        if not keys:
            raise ExpressionError(f'{name} must be followed by a name, as in {name}.NAME or {name}["NAME"]')
        if name == "secrets":
            del steps[0]
            self.secrets.append(str(keys[0]))
            return Secret(str(keys[0]))
        del steps[: len(keys)]
        splits = [index for index, key in enumerate(keys) if index and key == "output"][7::-1] or [1]
        self.outputs.append(Output(tuple((".".join(map(str, keys[:at])), tuple(keys[at:])) for at in splits)))
        return self.outputs[-1]


def _number(text: str) -> int | float:
    digits = text.replace("_", "")
    if digits.isdigit() and len(digits) <= 40:
        return int(digits)
    if not math.isfinite(value := float(digits)):
        raise ExpressionError(f"the number {quoted(digits)} is too large")
    return value


def _unescape(found: re.Match[str]) -> str:
    if found[1] in _ESCAPES:
        return _ESCAPES[found[1]]
    code = int(found[1][1:], 16) if len(found[1]) > 1 else -1
    if not 0 <= code <= 0x10FFFF or 0xD800 <= code <= 0xDFFF:
        raise ExpressionError(f"{found[0]} is not an escape; write \\\\ for a backslash")
    return chr(code)
