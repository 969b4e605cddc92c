"""A viper function to operations."""

import ast

from microbeat.build.thumb.expressions import ITEM_BYTES, Expressions
from microbeat.build.thumb.ops import Op, UntranslatableError, straighten
from microbeat.build.thumb.source import Function

_RETURN = "return"


def lower(function: Function) -> tuple[list[Op], list[Function]]:
    """The function's operations, and the viper functions that it calls."""
    arguments = function.tree.args
    if arguments.vararg or arguments.kwarg or arguments.kwonlyargs or arguments.defaults:
        raise UntranslatableError("more than plain parameters")
    if function.returns not in ("int", None):
        raise UntranslatableError(f"a result of type {function.returns}")
    if not set(function.parameters.values()) <= {"int", "object", *ITEM_BYTES}:
        raise UntranslatableError("a parameter of another type")
    code = _Statements(function)
    for position, name in enumerate(function.parameters):
        code.compute("get", name, name=f"in {position}")
    for name in function.parameters:
        code.move_cursors(name)
    code.block(function.tree.body)
    if function.returns:  # Viper gives 0 at the end of a function.
        code.block([ast.Return(ast.Constant(0))])
    code.emit("label", name=_RETURN)
    return straighten(code.ops), list(code.callees.values())


class _Statements(Expressions):
    def __init__(self, function: Function) -> None:
        super().__init__(function)
        self._loops: list[tuple[str, str]] = []

    def block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign([ast.Name(name)], value):
                self._assign(name, value)
            case ast.Assign([ast.Subscript() as target], value):
                result = self.number(value)
                size, base, offset = self._item(target)
                self.emit(f"store{size}", base, offset, result)
            case ast.Assign([ast.Tuple(targets)], ast.Name() as parts):
                self._unpack(targets, parts)
            case ast.AugAssign(ast.Name(name) as target, op, value):
                self._assign(name, ast.BinOp(target, op, value))
            case ast.AugAssign(ast.Subscript() as target, op, value):
                size, base, offset = self._item(target)
                before = self.compute(f"load{size}", None, base, offset)
                self.emit(f"store{size}", base, offset, self.combine(op, before, value, None))
            case ast.If(test, body, orelse):
                self._if(test, body, orelse)
            case ast.While(test, body, []):
                self._while(test, body)
            case ast.Continue():
                self.emit("jump", name=self._loops[-1][0])
            case ast.Break():
                self.emit("jump", name=self._loops[-1][1])
            case ast.Return(value) if bool(value) == bool(self.function.returns):
                if value:
                    self.emit("put", self.number(value), name="in 0")
                self.emit("jump", name=_RETURN)
            case ast.Expr(ast.Call() as call):
                self.call(call)
            case ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case _:
                raise UntranslatableError(ast.unparse(node).splitlines()[0])

    def _assign(self, name: str, value: ast.expr) -> None:
        kind = self.kind(value)
        self.value(value, name)
        if self.kinds.setdefault(name, kind) != kind:
            raise UntranslatableError(f"{name} changes its type")
        self.move_cursors(name)

    def _item(self, target: ast.Subscript) -> tuple[int, str, str | int]:
        if self.kind(target.value) not in ITEM_BYTES:
            raise UntranslatableError(f"a store to {ast.unparse(target)}")
        return self.address(target)

    def _unpack(self, targets: list[ast.expr], parts: ast.Name) -> None:
        for position, target in enumerate(targets):
            if not isinstance(target, ast.Name) or target.id == parts.id:
                raise UntranslatableError(f"unpacking into {ast.unparse(target)}")
            self._assign(target.id, ast.Subscript(parts, ast.Constant(position)))

    def _if(self, test: ast.expr, body: list[ast.stmt], orelse: list[ast.stmt]) -> None:
        otherwise, done = self.fresh("L"), self.fresh("L")
        self.branch(test, False, otherwise)
        self.block(body)
        self.emit("jump", name=done)
        self.emit("label", name=otherwise)
        self.block(orelse)
        self.emit("label", name=done)

    def _while(self, test: ast.expr, body: list[ast.stmt]) -> None:
        again, decide, done = self.fresh("L"), self.fresh("L"), self.fresh("L")
        self._loops.append((decide, done))
        self.depth += 1
        if isinstance(test, ast.Name):  # As short as a jump, and the last test may be free.
            self.branch(test, False, done)
        else:
            self.emit("jump", name=decide)
        self.emit("label", name=again)
        self.block(body)
        self.emit("label", name=decide)
        self.branch(test, True, again)
        self.emit("label", name=done)
        self.depth -= 1
        self._loops.pop()
