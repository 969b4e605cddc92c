"""The ARMv6-M instructions that touch no peripheral, compiled, with rp2040py's cycle counts.

A function that runs an instruction returns its cycles. It returns 0, and changes nothing, for one
that is left to rp2040py.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Cpu = NDArray[np.int64]
Memory = tuple[Any, Any, Any]
"""The words of the ROM, the flash and the RAM."""

# A `Cpu` holds r0 to r15, and then these.
_SP, _LR, _PC = 13, 14, 15
_N, _Z, _C, _V, _MASKED, _MASKED_AT_FIRST = range(16, 22)
_DIVIDEND, _DIVISOR, _QUOTIENT, _REMAINDER, _DIVIDER_STATUS, _LOCKS = range(22, 28)
CPU_WORDS = 28

FLAG_BITS = 0xF000_0000
MASKED, STUCK, CYCLES_SHIFT = 1, 2, 32

_WORD = 0xFFFF_FFFF
_FLASH, _RAM, _SIO = 0x1000_0000, 0x2000_0000, 0xD000_0000
_NOWHERE = -1
_PRIMASK = 16

# Counting references to the arrays would take most of the time.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_inner = njit(forceinline=True, **_OPTIONS)


@njit(cache=True, **_OPTIONS)
def run(cpu: Cpu, registers: Any, rom: Any, flash: Any, ram: Any, status: int, cycles: int) -> int:
    """Run for at least `cycles`, unless it gets STUCK at an instruction.

    `status` is the APSR and MASKED. The result is that again, STUCK, and above them the cycles run.
    """
    for number in range(16):
        cpu[number] = registers[number]
    for flag in range(4):
        cpu[_N + flag] = status >> (31 - flag) & 1
    cpu[_MASKED] = cpu[_MASKED_AT_FIRST] = status & MASKED
    spent = status = 0
    while spent < cycles:
        at = cpu[_PC] & ~1
        cpu[_PC] = at + 2
        op = _load((rom, flash, ram), at, 2)
        taken = 0 if op == _NOWHERE else _instruction(cpu, (rom, flash, ram), op)
        if not taken:
            cpu[_PC], status = at, STUCK
            break
        spent += taken
    for number in range(16):
        registers[number] = cpu[number]
    for flag in range(4):
        status |= cpu[_N + flag] << (31 - flag)
    return int(spent << CYCLES_SHIFT | status | cpu[_MASKED])


@_inner
def _instruction(cpu: Cpu, memory: Memory, op: int) -> int:
    """The PC already points past `op`."""
    kind, low, high, byte = op >> 11, op & 7, op >> 8 & 7, op & 255
    source, number = cpu[op >> 3 & 7], op >> 6 & 31
    if kind < 3:
        cpu[low] = _shift(cpu, kind, source, number if number or not kind else 32)
    elif kind == 3:
        other = number & 7 if op & 0x400 else cpu[number & 7]
        negated = op >> 9 & 1
        cpu[low] = _add(cpu, source, other ^ (_WORD * negated), negated)
    elif kind == 4:
        cpu[high] = _tested(cpu, byte)
    elif kind == 5:
        _add(cpu, cpu[high], byte ^ _WORD, 1)
    elif kind < 8:
        cpu[high] = _add(cpu, cpu[high], byte ^ (_WORD * (kind & 1)), kind & 1)
    elif kind == 8:
        return _on_any_register(cpu, op) if op & 0x400 else _arithmetic(cpu, op)
    elif kind < 20:
        return _transfer(cpu, memory, op)
    elif kind < 22:
        cpu[high] = (cpu[_SP] if kind & 1 else (cpu[_PC] + 2) & ~3) + 4 * byte & _WORD
    elif kind < 26:
        if kind >= 24 or op & 0x600 == 0x400:
            return _transfer_many(cpu, memory, op)
        return _miscellaneous(cpu, op)
    elif kind < 28:
        if op >> 9 & 7 == 7:
            return 0
        if _holds(cpu, op >> 9 & 7) == op >> 8 & 1:
            return 1
        cpu[_PC] += 2 + 2 * _signed(byte, 8)
        return 2
    elif kind == 28:
        cpu[_PC] += 2 + 2 * _signed(op, 11)
        return 2
    else:
        return _wide(cpu, op, _load(memory, cpu[_PC], 2))
    return 1


@_inner
def _signed(value: int, bits: int) -> int:
    return value << (64 - bits) >> (64 - bits)


@_inner
def _tested(cpu: Cpu, value: int) -> int:
    value &= _WORD
    cpu[_N], cpu[_Z] = value >> 31, value == 0
    return value


@_inner
def _add(cpu: Cpu, a: int, b: int, carry: int) -> int:
    total = a + b + carry
    cpu[_C], cpu[_V] = total >> 32, ((a ^ total) & (b ^ total)) >> 31 & 1
    return _tested(cpu, total)


@_inner
def _shift(cpu: Cpu, kind: int, value: int, count: int) -> int:
    """Left, right, right with the sign, or round."""
    if count == 0:
        return _tested(cpu, value)
    if kind == 0:
        value <<= min(count, 33)
        cpu[_C] = value >> 32 & 1
        return _tested(cpu, value)
    if kind == 3:
        value, count = value << 32 | value, (count - 1) % 32 + 1
    value = (_signed(value, 32) if kind == 2 else value) >> (min(count, 33) - 1)
    cpu[_C] = value & 1
    return _tested(cpu, value >> 1)


@_inner
def _holds(cpu: Cpu, condition: int) -> int:
    """EQ, CS, MI, VS, HI, GE or GT."""
    n, z, c, v = cpu[_N], cpu[_Z], cpu[_C], cpu[_V]
    not_less = n ^ v ^ 1
    each = z | c << 1 | n << 2 | v << 3 | (c & ~z) << 4 | not_less << 5 | (not_less & ~z) << 6
    return int(each >> condition & 1)


@_inner
def _arithmetic(cpu: Cpu, op: int) -> int:
    kind, a, b = op >> 6 & 15, cpu[op & 7], cpu[op >> 3 & 7]
    if kind == 0 or kind == 8:
        result = _tested(cpu, a & b)
    elif kind == 1:
        result = _tested(cpu, a ^ b)
    elif kind < 5 or kind == 7:
        result = _shift(cpu, min(kind - 2, 3), a, b & 255)
    elif kind < 7:
        result = _add(cpu, a, b if kind == 5 else b ^ _WORD, cpu[_C])
    elif kind < 11:
        result = _add(cpu, 0 if kind == 9 else a, b ^ _WORD, 1)
    elif kind == 11:
        result = _add(cpu, a, b, 0)
    elif kind < 14:
        result = _tested(cpu, a | b if kind == 12 else a * b)
    else:
        result = _tested(cpu, a & ~b if kind == 14 else ~b)
    if kind not in (8, 10, 11):  # TST, CMP and CMN
        cpu[op & 7] = result
    return 1


@_inner
def _on_any_register(cpu: Cpu, op: int) -> int:
    """ADD, CMP, MOV, and BX or BLX."""
    kind, to, source = op >> 8 & 3, op >> 4 & 8 | op & 7, op >> 3 & 15
    a, b = cpu[to] + 2 * (to == _PC), cpu[source] + 2 * (source == _PC)
    if kind == 1:
        _add(cpu, a, b ^ _WORD, 1)
        return 1
    if kind == 3:
        if op & 7 or _ends_an_exception(b):
            return 0
        if op & 0x80:
            cpu[_LR] = cpu[_PC] | 1
        to = _PC
    result = (a + b if kind == 0 else b) & _WORD
    cpu[to] = result & ~(1 if to == _PC else 3 if to == _SP else 0)
    return 2 if to == _PC else 1


@_inner
def _ends_an_exception(address: int) -> bool:
    return address >> 28 == 15


@_inner
def _miscellaneous(cpu: Cpu, op: int) -> int:
    value = cpu[op >> 3 & 7]
    if op >> 8 == 0xB0:
        cpu[_SP] = cpu[_SP] + (op & 127) * (-4 if op & 128 else 4) & _WORD
    elif op >> 8 == 0xB2:
        bits = 8 if op & 64 else 16
        cpu[op & 7] = value & (1 << bits) - 1 if op & 128 else _signed(value, bits) & _WORD
    elif op >> 8 == 0xBA and op >> 6 & 3 != 2:
        value = value >> 8 & 0xFF00FF | (value & 0xFF00FF) << 8
        if not op & 64:
            value = value >> 16 | value << 16
        cpu[op & 7] = (_signed(value, 16) if op & 128 else value) & _WORD
    elif op | 16 == 0xB672:
        return _mask(cpu, op >> 4 & 1)
    elif op != 0xBF00:
        return 0
    return 1


@_inner
def _mask(cpu: Cpu, masked: int) -> int:
    """Interrupts come only between runs, so one can be waiting only if this run began masked."""
    if cpu[_MASKED_AT_FIRST] and not masked:
        return 0
    cpu[_MASKED] = masked
    return 1


@_inner
def _wide(cpu: Cpu, op: int, rest: int) -> int:
    """BL, the barriers, and moves from and to PRIMASK."""
    offset = 0
    if op >> 11 == 30 and rest & 0xD000 == 0xD000 and rest != _NOWHERE:
        sign = op >> 10 & 1
        middle = (rest >> 12 & 2 | rest >> 11 & 1) ^ (0 if sign else 3)
        offset = 2 * _signed(sign << 23 | middle << 21 | (op & 0x3FF) << 11 | rest & 0x7FF, 24)
        cpu[_LR] = cpu[_PC] + 3
    elif op == 0xF3EF and rest & 0xF0FF == 0x8000 | _PRIMASK:
        cpu[rest >> 8 & 15] = cpu[_MASKED]
    elif op >> 4 == 0xF38 and rest == 0x8800 | _PRIMASK:
        if not _mask(cpu, cpu[op & 15] & 1):
            return 0
    elif not (op == 0xF3BF and 0x8F40 <= rest < 0x8F70):
        return 0
    cpu[_PC] += 2 + offset
    return 3


@_inner
def _load(memory: Memory, address: int, size: int) -> int:
    rom, flash, ram = memory
    if address & (size - 1):
        return _NOWHERE
    if 0 <= address - _FLASH < 4 * len(flash):
        word = np.int64(flash[(address - _FLASH) >> 2])
    elif 0 <= address - _RAM < 4 * len(ram):
        word = np.int64(ram[(address - _RAM) >> 2])
    elif 0 <= address < 4 * len(rom):
        word = np.int64(rom[address >> 2])
    else:
        return _NOWHERE
    return int(word >> 8 * (address & 3) & (1 << 8 * size) - 1)


@_inner
def _transfer(cpu: Cpu, memory: Memory, op: int) -> int:
    kind, register, base, number = op >> 11, op & 7, cpu[op >> 3 & 7], op >> 6 & 31
    loads, size, extends = kind & 1 == 1, 4, False
    if kind == 9 or kind >= 18:
        base = (cpu[_PC] + 2) & ~3 if kind == 9 else cpu[_SP]
        register, offset = op >> 8 & 7, 4 * (op & 255)
    elif kind < 12:
        form, offset = op >> 9 & 7, cpu[number & 7]
        loads, extends = form >= 3, form & 3 == 3
        size = 2 if form == 7 else max(4 >> (form & 3), 1)
    else:
        size = 4 if kind < 14 else 1 if kind < 16 else 2
        offset = size * number
    address, ram = base + offset & _WORD, memory[2]
    if address >> 12 == _SIO >> 12 and size == 4:
        return _sio(cpu, address - _SIO, register, loads)
    if loads:
        value = _load(memory, address, size)
        if value == _NOWHERE:
            return 0
        cpu[register] = _signed(value, 8 * size) & _WORD if extends else value
    elif 0 <= address - _RAM < 4 * len(ram) and not address & (size - 1):
        at, shift = (address - _RAM) >> 2, 8 * (address & 3)
        bits = (1 << 8 * size) - 1 << shift
        ram[at] = np.int64(ram[at]) & ~bits | cpu[register] << shift & bits
    else:
        return 0
    return 2


@_inner
def _transfer_many(cpu: Cpu, memory: Memory, op: int) -> int:
    """PUSH, POP, STM and LDM."""
    on_stack, loads, ram = op < 0xC000, op & 0x800, memory[2]
    pointer, chosen = (_SP, op & 511) if on_stack else (op >> 8 & 7, op & 255)
    count = 0
    for number in range(9):
        count += chosen >> number & 1
    pushes = on_stack and not loads
    first = cpu[pointer] - 4 * count * pushes
    last = _load(memory, first + 4 * count - 4, 4)
    if last == _NOWHERE or _load(memory, first, 4) == _NOWHERE or (not loads and first < _RAM):
        return 0
    if loads and chosen >> 8 and _ends_an_exception(last):
        return 0
    address = first
    for number in range(8):
        if chosen >> number & 1:
            if loads:
                cpu[number] = _load(memory, address, 4)
            else:
                ram[(address - _RAM) >> 2] = cpu[number]
            address += 4
    if not (loads and chosen >> pointer & 1):
        cpu[pointer] = first if pushes else first + 4 * count
    if not chosen >> 8:
        return 1 + count
    if loads:
        cpu[_PC] = last & ~1
        return 2 + count
    ram[(address - _RAM) >> 2] = cpu[_LR]
    return count


@_inner
def _sio(cpu: Cpu, offset: int, register: int, loads: bool) -> int:
    """The core's number, the spin locks and the divider, which MicroPython uses all the time."""
    if offset & 3:
        return 0
    if offset == 0 and loads:
        cpu[register] = 0
    elif 0x100 <= offset < 0x180:
        lock = 1 << (offset - 0x100) // 4
        if loads:
            cpu[register] = lock & ~cpu[_LOCKS]
        cpu[_LOCKS] = cpu[_LOCKS] | lock if loads else cpu[_LOCKS] & ~lock
    elif 0x60 <= offset < (0x7C if loads else 0x78):
        # The operands have an unsigned address and a signed one.
        word = _DIVIDEND + (offset >> 2 & 1) if offset < 0x70 else _QUOTIENT + (offset - 0x70) // 4
        if loads:
            cpu[register] = cpu[word]
            if word == _QUOTIENT:
                cpu[_DIVIDER_STATUS] &= 1
        else:
            cpu[word], cpu[_DIVIDER_STATUS] = cpu[register], 3
            if offset < 0x70:
                _divide(cpu, 32 if offset & 8 else 64)
    else:
        return 0
    return 1


@_inner
def _divide(cpu: Cpu, bits: int) -> None:
    a, b = _signed(cpu[_DIVIDEND], bits), _signed(cpu[_DIVISOR], bits)
    quotient = abs(a) // abs(b) if b else -1
    if (a < 0) != (b < 0):
        quotient = -quotient
    cpu[_QUOTIENT], cpu[_REMAINDER] = quotient & _WORD, a - quotient * b & _WORD
