"""Gives each named register one of r0 to r7, or else a slot on the stack."""

from collections import Counter, defaultdict

from microbeat.build.thumb.ops import (
    COMMUTATIVE,
    SHIFTS,
    Op,
    UntranslatableError,
    is_temporary,
)

_REGISTERS = range(8)
_TURNS_A_LOOP = 3
"""Lower than real loops turn, since size matters more than speed."""


def allocate(ops: list[Op]) -> tuple[list[Op], dict[str, int]]:
    """The operations with their loads and stores of slots, and each register's number."""
    ops = [part for op in ops for part in _keeping_the_count(op)]
    while True:
        live = _live_after(ops)
        useful = [op for op, later in zip(ops, live, strict=True) if op.dest in (None, *later)]
        if len(useful) < len(ops):
            ops = useful
            continue
        numbers, homeless = _colour(ops, live)
        if not homeless:
            return ops, numbers
        ops = _spill(ops, homeless)


def _keeping_the_count(op: Op) -> list[Op]:
    """A shift by a register copies its operand first, which must not overwrite the count."""
    if op.code in SHIFTS and op.dest == op.args[1]:
        shifted = f"%{op.dest} shifted"
        return [op._replace(dest=shifted), op._replace(code="mov", args=(shifted,))]
    return [op]


def _live_after(ops: list[Op]) -> list[set[str]]:
    """For each operation, the registers whose values may still be read."""
    at_label: dict[str, set[str]] = defaultdict(set)
    while True:
        before = dict(at_label)
        live: set[str] = set()
        after = []
        for op in reversed(ops):
            if op.is_branch:
                live = at_label[op.name] | (set() if op.code == "jump" else live)
            after.append(live)
            live = (live - {op.dest}) | set(op.reads)
            if op.code == "label":
                at_label[op.name] = live
        if at_label == before:
            return after[::-1]


def _colour(ops: list[Op], live: list[set[str]]) -> tuple[dict[str, int], str | None]:
    """Numbers for temporaries, then for variables by their use; the least used one left out."""
    clashes: dict[str, set[str]] = defaultdict(set)
    friends: dict[str, list[str]] = defaultdict(list)
    uses: Counter[str] = Counter()
    for op, later in zip(ops, live, strict=True):
        for register in filter(None, (*op.reads, op.dest)):
            uses[register] += _TURNS_A_LOOP**op.depth
        if op.dest:
            count = op.reads[1:] if op.code in SHIFTS else []
            for other in {*later, *count} - {op.dest}:
                clashes[op.dest].add(other)
                clashes[other].add(op.dest)
            # Most instructions overwrite an operand, so sharing its register saves a move.
            for other in op.reads[: 2 if op.code in COMMUTATIVE else 1]:
                friends[op.dest].append(other)
                friends[other].append(op.dest)

    numbers: dict[str, int] = {}
    homeless = None
    for register in sorted(uses, key=lambda r: (0, 0) if is_temporary(r) else (1, -uses[r])):
        taken = {numbers.get(other) for other in clashes[register]}
        shared = [numbers[friend] for friend in friends[register] if friend in numbers]
        order = [*shared, *_REGISTERS] if is_temporary(register) else reversed(_REGISTERS)
        number = next((number for number in order if number not in taken), None)
        if number is not None:
            numbers[register] = number
        elif is_temporary(register):
            raise UntranslatableError("an expression is nested too deeply")
        else:
            homeless = register
    return numbers, homeless


def _spill(ops: list[Op], variable: str) -> list[Op]:
    """Keep a variable on the stack. A parameter is there already."""
    arrivals = [op for op in ops if op.dest == variable and op.name.startswith("in ")]
    slot = arrivals[0].name if arrivals else f"spill {variable}"
    rewritten = []
    for index, op in enumerate(ops):
        if op in arrivals:
            continue
        loaded, stored = f"%{variable} before {index}", f"%{variable} after {index}"
        if variable in op.reads:
            rewritten.append(Op("get", loaded, (), slot, op.depth))
            op = op._replace(args=tuple(loaded if arg == variable else arg for arg in op.args))
        if op.dest == variable:
            rewritten += [op._replace(dest=stored), Op("put", None, (stored,), slot, op.depth)]
        else:
            rewritten.append(op)
    return rewritten
