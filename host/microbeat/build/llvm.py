"""Translates a stage's viper functions to LLVM's assembly, so that any computer runs them natively.

It starts from the operations that the Thumb translator makes. Words have 32 bits, as on a board,
and an address is an offset into the one block of memory that every function is given.
"""

from collections.abc import Iterator
from itertools import count

from microbeat.build.thumb.expressions import DIVIDE, KERNEL
from microbeat.build.thumb.ops import OPPOSITE, Op, Operand, UntranslatableError
from microbeat.build.thumb.source import Function
from microbeat.build.thumb.statements import lower

ENTRY = "entry"

_BINARY = {"add": "add", "sub": "sub", "mul": "mul", "and": "and", "orr": "or", "eor": "xor"}
_SHIFTS = {"lsl": "shl", "lsr": "lshr", "asr": "ashr"}
_TESTS = {"eq": "eq", "ne": "ne", "lt": "slt", "ge": "sge", "gt": "sgt", "le": "sle"}

# Python's floor division. As on a board, a divisor of 0 gives 0; 64 bits cannot overflow.
_DIVISION = f"""
define internal i32 @"{DIVIDE}"(ptr %memory, i32 %a32, i32 %b32) alwaysinline {{
  %a = sext i32 %a32 to i64
  %b = sext i32 %b32 to i64
  %none = icmp eq i64 %b, 0
  br i1 %none, label %zero, label %divide
zero:
  ret i32 0
divide:
  %truncated = sdiv i64 %a, %b
  %rest = srem i64 %a, %b
  %signs = mul i64 %rest, %b
  %borrow = ashr i64 %signs, 63
  %floor = add i64 %truncated, %borrow
  %quotient = trunc i64 %floor to i32
  ret i32 %quotient
}}
"""


def translate(entry: Function, kernel: Function | None) -> str:
    """A module that exports `entry` as ENTRY. `kernel` runs where an object is called."""
    known = {ENTRY: entry} | ({KERNEL: kernel} if kernel else {})
    needed, parts = [ENTRY], [_DIVISION]
    for label in needed:
        ops, callees = lower(known[label])
        known.update({callee.label: callee for callee in callees})
        called = {op.name for op in ops if op.code == "call"}
        if KERNEL in called and not kernel:
            raise UntranslatableError("a call of an object that is no kernel")
        needed += sorted(called - {DIVIDE, *needed})
        arity = {DIVIDE: 2} | {name: len(function.parameters) for name, function in known.items()}
        parts.append(_Writer(arity).function(label, ops))
    return "\n".join(parts)


class _Writer:
    """Each register and argument slot is a stack variable, which LLVM then puts in a register."""

    def __init__(self, arity: dict[str, int]) -> None:
        self._arity = arity
        self._lines: list[str] = []
        self._variables: dict[str, str] = {}
        self._names: Iterator[str] = (f"v{number}" for number in count())

    def function(self, label: str, ops: list[Op]) -> str:
        arguments = [f"%argument{k}" for k in range(self._arity[label])]
        for k, argument in enumerate(arguments):
            self._write(f"in {k}", argument)
        for op in ops:
            self._operation(op)
        self._lines.append(f"ret i32 {self._read('in 0')}")
        signature = ", ".join(["ptr %memory", *(f"i32 {argument}" for argument in arguments)])
        head = (
            f'define {"" if label == ENTRY else "internal"} i32 @"{label}"({signature}) nounwind {{'
        )
        cleared = [f"{v} = alloca i32\nstore i32 0, ptr {v}" for v in self._variables.values()]
        return "\n".join([head, *cleared, *self._lines, "}"])

    def _operation(self, op: Op) -> None:
        values = [self._read(operand) for operand in op.args]
        if op.code in ("label", "jump"):
            self._lines.append(f'br label %"{op.name}"')
            self._lines.append(f'"{op.name if op.code == "label" else next(self._names)}":')
        elif op.code in OPPOSITE:
            holds = self._compute(f"icmp {_TESTS[op.code]} i32 {values[0]}, {values[1]}")
            onward = next(self._names)
            self._lines += [f'br i1 {holds}, label %"{op.name}", label %{onward}', f"{onward}:"]
        elif op.code == "call":
            slots = [f"i32 {self._read(f'out {k}')}" for k in range(self._arity[op.name])]
            arguments = ", ".join(["ptr %memory", *slots])
            self._write("out 0", self._compute(f'call i32 @"{op.name}"({arguments})'))
        elif op.code == "put":
            self._write(op.name, values[0])
        elif op.code.startswith("store"):
            item = f"i{8 * int(op.code[-1])}"
            value = (
                values[2] if item == "i32" else self._compute(f"trunc i32 {values[2]} to {item}")
            )
            self._lines.append(f"store {item} {value}, ptr {self._address(values)}, align 1")
        else:
            assert op.dest
            self._write(op.dest, self._result(op, values))

    def _result(self, op: Op, values: list[str]) -> str:
        if op.code in ("const", "mov"):
            return values[0]
        if op.code == "get":
            return self._read(op.name)
        if op.code == "neg":
            return self._compute(f"sub i32 0, {values[0]}")
        if op.code in _BINARY:
            return self._compute(f"{_BINARY[op.code]} i32 {values[0]}, {values[1]}")
        if op.code in _SHIFTS:
            bits = self._compute(f"and i32 {values[1]}, 31")
            return self._compute(f"{_SHIFTS[op.code]} i32 {values[0]}, {bits}")
        item = f"i{8 * int(op.code.removeprefix('load'))}"
        loaded = self._compute(f"load {item}, ptr {self._address(values)}, align 1")
        return loaded if item == "i32" else self._compute(f"zext {item} {loaded} to i32")

    def _address(self, values: list[str]) -> str:
        base = self._compute(f"getelementptr i8, ptr %memory, i32 {values[0]}")
        return self._compute(f"getelementptr i8, ptr {base}, i32 {values[1]}")

    def _compute(self, instruction: str) -> str:
        name = f"%{next(self._names)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def _variable(self, register: str) -> str:
        return self._variables.setdefault(register, f"%r{len(self._variables)}")

    def _read(self, operand: Operand) -> str:
        if isinstance(operand, int):
            return str(operand)
        return self._compute(f"load i32, ptr {self._variable(operand)}")

    def _write(self, register: str, value: str) -> None:
        self._lines.append(f"store i32 {value}, ptr {self._variable(register)}")
