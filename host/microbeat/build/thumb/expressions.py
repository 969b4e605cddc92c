"""Viper expressions to operations."""

import ast
from collections import Counter, defaultdict
from itertools import count

from microbeat.build.thumb.ops import OPPOSITE, Op, Operand, UntranslatableError
from microbeat.build.thumb.source import Function, terms_of
from microbeat.build.variants import pointers_in

ITEM_BYTES = {"ptr8": 1, "ptr16": 2, "ptr32": 4}
DIVIDE = "divide"
KERNEL = "kernel"

_OFFSETS = 32
"""A load or store reaches this many items past its base."""
_LOGIC = {ast.BitAnd: "and", ast.BitOr: "orr", ast.BitXor: "eor", ast.Mult: "mul"}
_SHIFTS = {ast.LShift: "lsl", ast.RShift: "asr"}
_TESTS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.GtE: "ge", ast.Gt: "gt", ast.LtE: "le"}


class Expressions:
    """Appends to `ops`. An object is its address, and a tuple a table of its items' addresses."""

    def __init__(self, function: Function) -> None:
        self.function = function
        self.ops: list[Op] = []
        self.callees: dict[str, Function] = {}
        self.kinds = function.parameters | pointers_in(function.tree)
        self.depth = 0
        self.cursors = _cursors(function.tree)
        self._numbers = count()

    def fresh(self, prefix: str = "%") -> str:
        return f"{prefix}{next(self._numbers)}"

    def emit(self, code: str, *args: Operand, name: str = "") -> None:
        self.ops.append(Op(code, None, args, name, self.depth))

    def compute(self, code: str, dest: str | None, *args: Operand, name: str = "") -> str:
        dest = dest or self.fresh()
        self.ops.append(Op(code, dest, args, name, self.depth))
        return dest

    def kind(self, node: ast.expr) -> str:
        match node:
            case ast.Name(name):
                if name not in self.kinds:
                    raise UntranslatableError(f"{name} is no local")
                return self.kinds[name]
            case ast.Call(ast.Name(name)) if name in ITEM_BYTES:
                return name
            case ast.Subscript(base) if self.kind(base) == "object":
                return "object"
            case ast.IfExp(_, body, orelse):
                if self.kind(body) != self.kind(orelse):
                    raise UntranslatableError("a choice between two types")
                return self.kind(body)
        return "int"

    def number(self, node: ast.expr, dest: str | None = None) -> str:
        if self.kind(node) != "int":
            raise UntranslatableError(f"{ast.unparse(node)} is no int")
        return self.value(node, dest)

    def value(self, node: ast.expr, dest: str | None = None) -> str:
        """The register that holds the value: `dest`, if given, which is written last."""
        match node:
            case ast.Constant(int(constant)):
                return self.compute("const", dest, int(constant))
            case ast.Name(name) if name in self.kinds:
                return self.compute("mov", dest, name) if dest else name
            case ast.BinOp(_, ast.Add() | ast.Sub()):
                return self._sum(*terms_of(node), dest)
            case ast.BinOp(ast.Constant() as left, op, right) if type(op) in _LOGIC:
                return self.combine(op, self.number(right), left, dest)
            case ast.BinOp(left, op, right):
                return self.combine(op, self.number(left), right, dest)
            case ast.Subscript():
                size, base, offset = self.address(node)
                return self.compute(f"load{size}", dest, base, offset)
            case ast.Call(ast.Name(cast), [inner], []) if cast in ITEM_BYTES:
                return self.value(inner, dest)
            case ast.Call(ast.Name("int"), [inner], []):
                return self.number(inner, dest)
            case ast.Call():
                if self.call(node) != "int":
                    raise UntranslatableError(f"{ast.unparse(node)} gives no int")
                return self.compute("get", dest, name="out 0")
            case ast.IfExp(test, body, orelse):
                return self._choice(test, body, orelse, dest or self.fresh())
            case ast.BoolOp(op, operands):
                return self._ending_in(self._first_decisive(op, operands), dest)
            case ast.Compare():
                return self._choice(node, ast.Constant(1), ast.Constant(0), dest or self.fresh())
        raise UntranslatableError(ast.unparse(node))

    def _choice(self, test: ast.expr, body: ast.expr, orelse: ast.expr, dest: str) -> str:
        otherwise, done = self.fresh("L"), self.fresh("L")
        self.branch(test, False, otherwise)
        self.value(body, dest)
        self.emit("jump", name=done)
        self.emit("label", name=otherwise)
        self.value(orelse, dest)
        self.emit("label", name=done)
        return dest

    def _first_decisive(self, op: ast.boolop, operands: list[ast.expr]) -> str:
        result, done = self.fresh(), self.fresh("L")
        for operand in operands:
            self.number(operand, result)
            self.emit("ne" if isinstance(op, ast.Or) else "eq", result, 0, name=done)
        self.emit("label", name=done)
        return result

    def branch(self, node: ast.expr, when: bool, label: str) -> None:
        """Go to `label` if the truth of `node` is `when`."""
        match node:
            case ast.Constant(int(constant)):
                if bool(constant) == when:
                    self.emit("jump", name=label)
            case ast.UnaryOp(ast.Not(), operand):
                self.branch(operand, not when, label)
            case ast.BoolOp(op, [*firsts, last]):
                decisive, past = isinstance(op, ast.Or), self.fresh("L")
                for first in firsts:
                    self.branch(first, decisive, label if decisive == when else past)
                self.branch(last, when, label)
                self.emit("label", name=past)
            case ast.Compare(left, [op], [right]) if type(op) in _TESTS:
                test = _TESTS[type(op)]
                operands = self.number(left), self._operand(right, 256)
                self.emit(test if when else OPPOSITE[test], *operands, name=label)
            case ast.Compare():
                raise UntranslatableError(ast.unparse(node))
            case _:
                self.emit("ne" if when else "eq", self.number(node), 0, name=label)

    def _operand(self, node: ast.expr, limit: int) -> Operand:
        if isinstance(node, ast.Constant) and type(node.value) is int and 0 <= node.value < limit:
            return node.value
        return self.number(node)

    def _sum(self, terms: list[tuple[int, ast.expr]], constant: int, dest: str | None) -> str:
        if not terms:
            return self.compute("const", dest, constant)
        (sign, first), *rest = terms
        total = self.number(first)
        if sign < 0 and constant:
            total, constant = (
                self.compute("sub", None, self.compute("const", None, constant), total),
                0,
            )
        elif sign < 0:
            total = self.compute("neg", None, total)
        for sign, term in rest:
            total = self.compute("add" if sign > 0 else "sub", None, total, self.number(term))
        return self._ending_in(self._plus(total, constant), dest)

    def _plus(self, register: str, constant: int) -> str:
        if not constant:
            return register
        size = abs(constant)
        operand = size if size < 256 else self.compute("const", None, size)
        return self.compute("add" if constant > 0 else "sub", None, register, operand)

    def _ending_in(self, register: str, dest: str | None) -> str:
        """Have a sum's last operation write `dest` itself, if there was one."""
        if dest is None:
            return register
        last = self.ops[-1]
        if register not in self.kinds and last.dest == register:
            self.ops[-1] = last._replace(dest=dest)
            return dest
        return self.compute("mov", dest, register)

    def combine(self, op: ast.operator, left: str, right: ast.expr, dest: str | None) -> str:
        constant = right.value if isinstance(right, ast.Constant) else None
        if type(constant) is int and 0 < constant < 2**31:
            bits = constant.bit_length()
            if constant == 1 << bits - 1 and isinstance(op, ast.Mult | ast.FloorDiv):
                return self.compute("lsl" if type(op) is ast.Mult else "asr", dest, left, bits - 1)
            if constant == 1 << bits - 1 and isinstance(op, ast.Mod):
                return self.combine(ast.BitAnd(), left, ast.Constant(constant - 1), dest)
            if constant == (1 << bits) - 1 and isinstance(op, ast.BitAnd):
                return self.compute(
                    "lsr", dest, self.compute("lsl", None, left, 32 - bits), 32 - bits
                )
        if isinstance(op, ast.Add | ast.Sub):
            code = "add" if isinstance(op, ast.Add) else "sub"
            return self.compute(code, dest, left, self._operand(right, 256))
        if type(op) in _SHIFTS:
            return self.compute(_SHIFTS[type(op)], dest, left, self._operand(right, 32))
        if type(op) in _LOGIC:
            return self.compute(_LOGIC[type(op)], dest, left, self.number(right))
        if not isinstance(op, ast.FloorDiv | ast.Mod):
            raise UntranslatableError(type(op).__name__)
        divisor = self.number(right)
        self.emit("put", left, name="out 0")
        self.emit("put", divisor, name="out 1")
        self.emit("call", name=DIVIDE)
        if isinstance(op, ast.FloorDiv):
            return self.compute("get", dest, name="out 0")
        whole = self.compute("mul", None, self.compute("get", None, name="out 0"), divisor)
        return self.compute("sub", dest, left, whole)

    def address(self, node: ast.Subscript) -> tuple[int, str, Operand]:
        """The item's size, and two operands whose sum is its address."""
        kind = self.kind(node.value)
        if kind not in ITEM_BYTES and not (kind == "object" and _is_whole_number(node.slice)):
            raise UntranslatableError(ast.unparse(node))
        size = ITEM_BYTES.get(kind, 4)
        terms, constant = terms_of(node.slice)
        if (pair := _pair(node)) and pair in self.cursors and self.kind(terms[0][1]) == "int":
            base, terms, constant = "@".join(pair), [], constant - self.cursors[pair]
        else:
            base = self.value(node.value)
        near = 0 <= constant < _OFFSETS
        if not terms:
            offset = constant * size
            return size, base, offset if near else self.compute("const", None, offset)
        if near and constant:
            scaled = self._scaled(self._sum(terms, 0, None), size)
            return size, self.compute("add", None, base, scaled), constant * size
        return size, base, self._scaled(self._sum(terms, constant, None), size)

    def _scaled(self, index: str, size: int) -> str:
        return self.compute("lsl", None, index, size // 2) if size > 1 else index

    def move_cursors(self, changed: str) -> None:
        for (pointer, index), bias in self.cursors.items():
            if changed in (pointer, index) and self.kinds.get(pointer) in ITEM_BYTES:
                scaled = self._scaled(self._plus(index, bias), ITEM_BYTES[self.kinds[pointer]])
                self.compute("add", f"{pointer}@{index}", pointer, scaled)

    def call(self, node: ast.Call) -> str | None:
        """Returns the type of the result."""
        name = ast.unparse(node.func)
        if node.keywords:
            raise UntranslatableError("keyword arguments")
        if name in self.function.scope and name not in self.kinds:
            callee = self.function.scope[name]
            self.callees[callee.label] = callee
            label, wanted, returns = callee.label, [*callee.parameters.values()], callee.returns
        elif self.kind(node.func) == "object" and len(node.args) <= 4:
            label, wanted, returns = KERNEL, ["ptr8"] * len(node.args), None
        else:
            raise UntranslatableError(f"a call of {name}")
        if len(wanted) != len(node.args):
            raise UntranslatableError(f"{name} takes {len(wanted)} arguments")
        waiting = {}
        for position, (argument, kind) in enumerate(zip(node.args, wanted, strict=True)):
            if kind not in (*ITEM_BYTES, self.kind(argument)):
                raise UntranslatableError(f"{name} takes {kind}, not {ast.unparse(argument)}")
            waiting[position] = self.value(argument)
            # A call in a later argument would overwrite the slots.
            if not any(map(_may_call, node.args[position + 1 :])):
                for slot, register in waiting.items():
                    self.emit("put", register, name=f"out {slot}")
                waiting.clear()
        self.emit("call", name=label)
        return returns


def _is_whole_number(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and type(node.value) is int and node.value >= 0


def _may_call(node: ast.expr) -> bool:
    return any(isinstance(part, ast.Call | ast.FloorDiv | ast.Mod) for part in ast.walk(node))


def _pair(node: ast.Subscript) -> tuple[str, str] | None:
    """The names in `pointer[index + constant]`."""
    match node.value, terms_of(node.slice)[0]:
        case ast.Name(pointer), [(1, ast.Name(index))]:
            return pointer, index
    return None


def _cursors(function: ast.FunctionDef) -> dict[tuple[str, str], int]:
    """Pairs for which a variable with the address of `pointer[index + bias]` pays; their biases."""
    constants = defaultdict(list)
    stores: Counter[str] = Counter()
    for node in ast.walk(function):
        if isinstance(node, ast.Subscript) and (pair := _pair(node)):
            constants[pair].append(terms_of(node.slice)[1])
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            stores[node.id] += 1
    return {
        pair: 0 if 0 <= min(found) <= max(found) < _OFFSETS else min(found)
        for pair, found in constants.items()
        if len(found) > 1 + stores[pair[1]]
    }
