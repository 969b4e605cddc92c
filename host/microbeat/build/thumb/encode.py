"""Operations to ARMv6-M instructions, which every Cortex-M runs."""

from typing import NamedTuple

from microbeat.build.thumb.ops import COMMUTATIVE, OPPOSITE, Op, UntranslatableError

PUSH, POP, LINK = 0xB400, 0xBC00, 0x100
MOVE_CONSTANT, LOAD_FROM_STACK = 0x2000, 0x9800

_STORE_TO_STACK, _GROW_STACK, _SHRINK_STACK = 0x9000, 0xB080, 0xB000
_COMPARE, _COMPARE_CONSTANT = 0x4280, 0x2800
_MAX_FRAME_WORDS = 127
_IN_PLACE = {
    "and": 0x4000,
    "eor": 0x4040,
    "lsl": 0x4080,
    "lsr": 0x40C0,
    "asr": 0x4100,
    "neg": 0x4240,
    "orr": 0x4300,
    "mul": 0x4340,
    "mvn": 0x43C0,
}
_SHIFT_BY_CONSTANT = {"lsl": 0x0000, "lsr": 0x0800, "asr": 0x1000}
# With a register, with 3 bits, and in place with 8 bits.
_SUMS = {"add": (0x1800, 0x1C00, 0x3000), "sub": (0x1A00, 0x1E00, 0x3800)}
# With a register offset, and with a constant one.
_MEMORY = {
    "store4": (0x5000, 0x6000),
    "store2": (0x5200, 0x8000),
    "store1": (0x5400, 0x7000),
    "load4": (0x5800, 0x6800),
    "load2": (0x5A00, 0x8800),
    "load1": (0x5C00, 0x7800),
}


class Label(NamedTuple):
    name: str


class Branch(NamedTuple):
    code: str
    """`jump`, `call` or a condition."""
    name: str


Item = int | Label | Branch
"""An int is a finished halfword."""


def encode(label: str, ops: list[Op], numbers: dict[str, int]) -> list[Item]:
    """One function, from saving the registers that it uses to restoring them."""
    saved = sum(1 << number for number in set(numbers.values())) | LINK
    names = {op.name for op in ops if op.code in ("get", "put")}
    names |= {"out 0" for op in ops if op.code == "call"}  # A result lands there, wanted or not.
    outgoing = [f"out {k}" for k in range(sum(name.startswith("out ") for name in names))]
    frame = outgoing + sorted(name for name in names if name.startswith("spill "))
    slots = {name: word for word, name in enumerate(frame)}
    for name in names - slots.keys():
        slots[name] = len(frame) + saved.bit_count() + int(name.removeprefix("in "))
    if max(slots.values(), default=0) >= _MAX_FRAME_WORDS:
        raise UntranslatableError("too many variables")

    items: list[Item] = [Label(label), PUSH | saved, *[_GROW_STACK | len(frame)] * bool(frame)]
    # What each register is known to hold: a slot's value, or a constant.
    holds: dict[int, str | int] = {}
    in_zero_flag = None
    for op in ops:
        registers = [numbers[register] for register in op.reads]
        tested = in_zero_flag
        in_zero_flag = tested if op.code == "put" else None
        if op.code == "label":
            items.append(Label(f"{label}:{op.name}"))
            holds.clear()
        elif op.code == "call":
            items.append(Branch("call", op.name))
            holds = {r: held for r, held in holds.items() if held not in outgoing}
        elif op.is_branch:
            items += [*_comparison(op, registers, tested), Branch(op.code, f"{label}:{op.name}")]
        elif op.code == "put":
            items.append(_STORE_TO_STACK | registers[0] << 8 | slots[op.name])
            holds = {r: held for r, held in holds.items() if held != op.name}
            holds[registers[0]] = op.name
        elif op.dest is None:
            items.append(_access(op, registers[-1], registers))
        elif op.code in ("get", "const"):
            dest, wanted = numbers[op.dest], op.name or op.args[0]
            if holds.get(dest) != wanted:
                items += _fetch(dest, wanted, slots, holds)
                holds[dest] = wanted
        else:
            halves = _calculation(op, numbers[op.dest], registers)
            items += halves
            in_zero_flag = numbers[op.dest] if halves and op.code not in _MEMORY else None
            holds.pop(numbers[op.dest], None)
    return [*items, *[_SHRINK_STACK | len(frame)] * bool(frame), POP | saved]


def _comparison(op: Op, registers: list[int], in_zero_flag: int | None) -> list[int]:
    if op.code not in OPPOSITE:
        return []
    if op.code in ("eq", "ne") and (registers[0], op.args[1]) == (in_zero_flag, 0):
        return []
    if isinstance(op.args[1], int):
        return [_COMPARE_CONSTANT | registers[0] << 8 | op.args[1]]
    return [_COMPARE | registers[1] << 3 | registers[0]]


def _access(op: Op, item: int, registers: list[int]) -> int:
    by_register, by_constant = _MEMORY[op.code]
    if isinstance(op.args[1], int):
        return by_constant | op.args[1] // int(op.code[-1]) << 6 | registers[0] << 3 | item
    return by_register | registers[1] << 6 | registers[0] << 3 | item


def _fetch(
    dest: int, wanted: str | int, slots: dict[str, int], holds: dict[int, str | int]
) -> list[int]:
    for register, held in holds.items():
        if held == wanted:
            return _move(dest, register)
    if isinstance(wanted, str):
        return [LOAD_FROM_STACK | dest << 8 | slots[wanted]]
    itself = dest << 3 | dest
    return min(
        _constant(dest, wanted % 2**32),
        [*_constant(dest, -wanted % 2**32), _IN_PLACE["neg"] | itself],
        [*_constant(dest, ~wanted % 2**32), _IN_PLACE["mvn"] | itself],
        key=len,
    )


def _constant(dest: int, value: int) -> list[int]:
    """Eight bits at a time, which is rarely longer than a load from a pool of constants."""
    if value < 256:
        return [MOVE_CONSTANT | dest << 8 | value]
    if value & 255 and value & 1:
        return [*_constant(dest, value & ~255), _SUMS["add"][2] | dest << 8 | value & 255]
    zeros = (value & -value).bit_length() - 1
    shifted = [*_constant(dest, value >> zeros), zeros << 6 | dest << 3 | dest]
    if not value & 255:
        return shifted
    added = [*_constant(dest, value & ~255), _SUMS["add"][2] | dest << 8 | value & 255]
    return min(shifted, added, key=len)


def _move(dest: int, source: int) -> list[int]:
    return [] if dest == source else [_SHIFT_BY_CONSTANT["lsl"] | source << 3 | dest]


def _calculation(op: Op, dest: int, registers: list[int]) -> list[int]:
    a, b = registers[0], registers[-1]
    constant = op.args[-1] if isinstance(op.args[-1], int) else None
    if op.code in _MEMORY:
        return [_access(op, dest, registers)]
    if op.code == "mov" or constant == 0:
        return _move(dest, a)
    if op.code == "neg":
        return [_IN_PLACE["neg"] | a << 3 | dest]
    if op.code in _SUMS:
        with_register, with_3_bits, with_8_bits = _SUMS[op.code]
        if constant is None:
            return [with_register | b << 6 | a << 3 | dest]
        if constant < 8:
            return [with_3_bits | constant << 6 | a << 3 | dest]
        return [*_move(dest, a), with_8_bits | dest << 8 | constant]
    if constant is not None:
        return [_SHIFT_BY_CONSTANT[op.code] | constant << 6 | a << 3 | dest]
    if dest == b and op.code in COMMUTATIVE:
        a, b = b, a
    return [*_move(dest, a), _IN_PLACE[op.code] | b << 3 | dest]
