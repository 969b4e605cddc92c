"""Joins a function and all that it calls into the body of one assembler function."""

import struct

from microbeat.build.thumb import encode as isa
from microbeat.build.thumb.encode import Branch, Item, Label, encode
from microbeat.build.thumb.expressions import DIVIDE, KERNEL
from microbeat.build.thumb.ops import OPPOSITE, UntranslatableError
from microbeat.build.thumb.registers import allocate
from microbeat.build.thumb.source import Function, viper_functions
from microbeat.build.thumb.statements import lower

MAX_ARGUMENTS = 4

_R0_TO_R3 = 0b1111
_CONDITIONS = {"eq": 0, "ne": 1, "ge": 10, "lt": 11, "gt": 12, "le": 13}

# ARMv6-M cannot divide. For a negative a, floor(a / b) is ~(~a / b).
_DIVISION = """
@micropython.viper
def divide(a: int, b: int) -> int:
    if b <= 0:
        if b == 0:
            return 0
        a = 0 - a
        b = 0 - b
    sign = a >> 31
    a ^= sign
    bit = 1
    while b <= a >> 4:
        b <<= 4
        bit <<= 4
    while b <= a >> 1:
        b <<= 1
        bit <<= 1
    quotient = 0
    while bit:
        if a >= b:
            a -= b
            quotient += bit
        b >>= 1
        bit >>= 1
    return quotient ^ sign
"""


def link(function: Function, kernel: bytes | None) -> list[int]:
    """Halfwords that take arguments in r0 to r3 and leave the result in r0.

    `kernel` is the machine code that runs where the source calls an object.
    """
    if len(function.parameters) > MAX_ARGUMENTS:
        raise UntranslatableError("too many arguments for an assembler function")
    (divide,) = viper_functions(DIVIDE, lambda _: _DIVISION).values()
    known = {function.label: function, DIVIDE: divide._replace(label=DIVIDE)}
    # The code runs out at its end, into MicroPython's return, so the entry stands last.
    items: list[Item] = [Branch("jump", "entry")]
    needed = [function.label]
    for label in needed:
        if label == KERNEL:
            items += _kernel(kernel)
            continue
        ops, callees = lower(known[label])
        known.update({callee.label: callee for callee in callees})
        items += encode(label, *allocate(ops))
        needed += sorted({op.name for op in ops if op.code == "call"} - set(needed))
    items += [Label("entry"), isa.PUSH | _R0_TO_R3, Branch("call", function.label)]
    items += [isa.POP | _R0_TO_R3, *([] if function.returns else [isa.MOVE_CONSTANT])]
    return _resolve(items)


def _kernel(code: bytes | None) -> list[Item]:
    """Handwritten code takes its arguments in r0 to r3, and does not preserve those."""
    if code is None:
        raise UntranslatableError("a call of an object that is no assembler kernel")
    saved = _R0_TO_R3 | isa.LINK
    loads = [isa.LOAD_FROM_STACK | k << 8 | saved.bit_count() + k for k in range(MAX_ARGUMENTS)]
    adapter: list[Item] = [isa.PUSH | saved, *loads, Branch("call", "handwritten"), isa.POP | saved]
    halves = struct.unpack(f"<{len(code) // 2}H", code)
    return [Label(KERNEL), *adapter, Label("handwritten"), *halves]


def _resolve(items: list[Item]) -> list[int]:
    """Start with every branch short, and lengthen those that do not reach."""
    sizes = [0 if isinstance(item, Label) else 1 for item in items]
    while True:
        places, at = {}, 0
        for item, size in zip(items, sizes, strict=True):
            if isinstance(item, Label):
                places[item.name] = at
            at += size
        halves: list[int] = []
        grown, at = [], 0
        for item, size in zip(items, sizes, strict=True):
            if isinstance(item, Branch):
                code = _branch(item.code, places[item.name] - at, size)
            else:
                code = [] if isinstance(item, Label) else [item]
            halves += code
            grown.append(len(code))
            at += size
        if grown == sizes:
            return halves
        sizes = grown


def _branch(code: str, halves_ahead: int, least_size: int) -> list[int]:
    offset = halves_ahead - 2  # The program counter reads two halfwords ahead.
    if code in OPPOSITE:
        if least_size == 1 and -128 <= offset < 128:
            return [0xD000 | _CONDITIONS[code] << 8 | offset & 0xFF]
        far = _branch("jump", halves_ahead - 1, max(1, least_size - 1))
        return [0xD000 | _CONDITIONS[OPPOSITE[code]] << 8 | len(far) - 1, *far]
    if code == "jump" and least_size == 1 and -1024 <= offset < 1024:
        return [0xE000 | offset & 0x7FF]
    # `bl` also serves as a long jump, since every function has saved its return address.
    return [0xF000 | offset >> 11 & 0x7FF, 0xF800 | offset & 0x7FF]
