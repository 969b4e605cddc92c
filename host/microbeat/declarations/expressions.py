"""The integer expressions of a declaration: their values, and their bounds over ranges."""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

Expression = int | str

_CORNERS: dict[type[ast.AST], Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
}
_FUNCTIONS = {"min": min, "max": max, "abs": abs}


class Range(NamedTuple):
    """Any integer from `least` to `most`."""

    least: int
    most: int

    @property
    def magnitude(self) -> int:
        return max(-self.least, self.most)


@cache
def parsed(expression: str) -> ast.expr:
    return ast.parse(f"({expression})", mode="eval").body


@cache
def _compiled(expression: str) -> Any:
    return compile(f"({expression})", expression, "eval")


def value_of(expression: Expression, names: Mapping[str, Any]) -> Any:
    if not isinstance(expression, str):
        return expression
    return eval(_compiled(expression), {"__builtins__": _FUNCTIONS}, names)


def bound_of(expression: Expression, names: Mapping[str, Any]) -> int:
    """The largest magnitude of the expression or any part of it, where names may be ranges."""
    if not isinstance(expression, str):
        return abs(expression)
    parts: list[Range] = []

    def range_of(node: ast.expr) -> Range:
        match node:
            case ast.BinOp(left, op, right):
                found = _combined(range_of(left), op, range_of(right))
            case ast.UnaryOp(ast.USub(), operand):
                least, most = range_of(operand)
                found = Range(-most, -least)
            case ast.Call(ast.Name("abs"), [operand]):
                found = Range(0, range_of(operand).magnitude)
            case ast.Call(ast.Name("min" | "max" as name), operands):
                pick: Any = _FUNCTIONS[name]
                found = Range(*map(pick, zip(*map(range_of, operands), strict=True)))
            case ast.IfExp(test, body, otherwise):
                found = range_of(body if value_of(ast.unparse(test), names) else otherwise)
            case _:
                value = value_of(ast.unparse(node), names)
                found = value if isinstance(value, Range) else Range(int(value), int(value))
        parts.append(found)
        return found

    range_of(parsed(expression))
    return max(part.magnitude for part in parts)


def _combined(left: Range, op: ast.operator, right: Range) -> Range:
    """Divisors are positive and shift counts never negative, as pipeline.md rules."""
    if isinstance(op, ast.Mod):
        return Range(0, max(right.most, 1) - 1)
    if isinstance(op, ast.BitAnd) and right.least >= 0:
        return Range(0, right.most)
    if isinstance(op, ast.BitAnd | ast.BitOr | ast.BitXor):
        top = 1 << max(left.magnitude, right.magnitude).bit_length()
        return Range(-top if min(left.least, right.least) < 0 else 0, top - 1)
    if isinstance(op, ast.FloorDiv | ast.LShift | ast.RShift):
        floor = int(isinstance(op, ast.FloorDiv))
        right = Range(max(right.least, floor), max(right.most, floor))
    corners = [_CORNERS[type(op)](a, b) for a in left for b in right]
    return Range(min(corners), max(corners))
