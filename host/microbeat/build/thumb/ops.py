"""The form between Python and machine code: one operation a line, on named registers.

    const, mov, neg                      dest = f(a)
    add, sub, mul, and, orr, eor         dest = a f b      b may be a small int for add and sub
    lsl, lsr, asr                        dest = a f b      b may be an int
    load1, load2, load4                  dest = [a + b]    b may be a small int
    store1, store2, store4               [a + b] = c
    get, put                             from or to the stack slot `name`
    label, jump, call                    `name`
    eq, ne, lt, ge, gt, le               to `name` if a f b; b may be a small int

A function takes argument k in its slot `in k`, which is its caller's `out k`, and leaves its
result in `in 0`. It preserves every register, so a call constrains none.
"""

from typing import NamedTuple

Operand = str | int

OPPOSITE = {"eq": "ne", "ne": "eq", "lt": "ge", "ge": "lt", "gt": "le", "le": "gt"}
COMMUTATIVE = ("add", "mul", "and", "orr", "eor")
SHIFTS = ("lsl", "lsr", "asr")


class UntranslatableError(Exception):
    """The function needs more than integers and pointers, so it stays viper."""


class Op(NamedTuple):
    code: str
    dest: str | None = None
    args: tuple[Operand, ...] = ()
    name: str = ""
    depth: int = 0
    """How many loops surround it."""

    @property
    def reads(self) -> list[str]:
        return [arg for arg in self.args if isinstance(arg, str)]

    @property
    def is_branch(self) -> bool:
        return self.code == "jump" or self.code in OPPOSITE


def is_temporary(register: str) -> bool:
    """A temporary lasts for one statement. Every other register is a variable."""
    return register.startswith("%")


def straighten(ops: list[Op]) -> list[Op]:
    """Remove jumps to jumps, jumps over jumps, and code that nothing reaches."""
    while (shorter := _straighten_once(ops)) != ops:
        ops = shorter
    return ops


def _straighten_once(ops: list[Op]) -> list[Op]:
    lands_at = {}
    for index, op in enumerate(ops):
        if op.code == "label":
            rest = (i for i in range(index, len(ops)) if ops[i].code != "label")
            lands_at[op.name] = next(rest, len(ops))

    def final(label: str) -> str:
        seen = set()
        while label not in seen and lands_at[label] < len(ops):
            seen.add(label)
            if ops[lands_at[label]].code == "jump":
                label = ops[lands_at[label]].name
        return label

    def falls_to(index: int, label: str) -> bool:
        between = ops[index + 1 : lands_at[label]]
        return bool(between) and all(op.code == "label" for op in between)

    wanted = {op.name for op in ops if op.is_branch}
    kept: list[Op] = []
    for index, op in enumerate(ops):
        before = kept[-1] if kept else Op("label")
        if op.code == "label":
            kept += [op] * (op.name in wanted)
        elif before.code == "jump" or (op.is_branch and falls_to(index, op.name)):
            continue
        elif op.code == "jump" and before.code in OPPOSITE and falls_to(index, before.name):
            kept[-1] = before._replace(code=OPPOSITE[before.code], name=op.name)
        else:
            kept.append(op)
    if kept != ops:
        return kept
    return [op._replace(name=final(op.name)) if op.is_branch else op for op in ops]
