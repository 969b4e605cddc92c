"""A device module as the translator sees it: viper functions with their constants filled in."""

import ast
import operator
from collections.abc import Callable
from typing import NamedTuple

from microbeat.build.variants import is_viper

_STAGE_PACKAGES = ("ubeat.viper.", "ubeat.stages.")  # as built, and as written
_ARITHMETIC: dict[type[ast.AST], Callable[..., int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
}


class Function(NamedTuple):
    label: str
    """Unique across modules."""
    tree: ast.FunctionDef
    scope: "dict[str, Function]"
    """The viper functions that it can call, by their names in its module."""

    @property
    def parameters(self) -> dict[str, str]:
        """Each one's viper type."""
        arguments = self.tree.args.args
        return {a.arg: ast.unparse(a.annotation) if a.annotation else "object" for a in arguments}

    @property
    def returns(self) -> str | None:
        return ast.unparse(self.tree.returns) if self.tree.returns else None


class _Fold(ast.NodeTransformer):
    def __init__(self) -> None:
        self.constants: dict[str, ast.Constant] = {}

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self.constants.get(node.id, node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        return _folded(node, node.op, node.left, node.right)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        return _folded(node, node.op, node.operand)


def _folded(node: ast.expr, op: ast.AST, *operands: ast.expr) -> ast.expr:
    values = [o.value for o in operands if isinstance(o, ast.Constant) and type(o.value) is int]
    if len(values) == len(operands) and type(op) in _ARITHMETIC:
        return ast.Constant(_ARITHMETIC[type(op)](*values))
    return node


def viper_functions(name: str, read: Callable[[str], str]) -> dict[str, Function]:
    """Those that the module `name` defines or imports. `read` gives a module's source."""
    scope: dict[str, Function] = {}
    fold = _Fold()
    for node in ast.parse(read(name)).body:
        match node:
            case ast.Assign([ast.Name(constant)], ast.Call(ast.Name("const"), [expression])):
                if isinstance(value := fold.visit(expression), ast.Constant):
                    fold.constants[constant] = value
            case ast.FunctionDef() if is_viper(node):
                scope[node.name] = Function(f"{name}.{node.name}", fold.visit(node), scope)
            case ast.ImportFrom(str(module), aliases, 0) if module.startswith(_STAGE_PACKAGES):
                theirs = viper_functions(module, read)
                scope.update(
                    {a.asname or a.name: theirs[a.name] for a in aliases if a.name in theirs}
                )
    return scope


def terms_of(node: ast.expr, sign: int = 1) -> tuple[list[tuple[int, ast.expr]], int]:
    """A sum as its signed terms, in order, and its constant."""
    match node:
        case ast.Constant(int(value)):
            return [], sign * value
        case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
            first, a = terms_of(left, sign)
            second, b = terms_of(right, sign if isinstance(op, ast.Add) else -sign)
            return first + second, a + b
    return [(sign, node)], 0
