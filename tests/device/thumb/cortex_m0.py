"""Run the assembler in an .mpy file on Unicorn's Cortex-M0, which knows only ARMv6-M."""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import unicorn
from unicorn import arm_const

from microbeat.paths import DEVICE_PACKAGE

_BYTECODE, _ASSEMBLER = 0, 3
_STRING, _BYTES, _TUPLE = 5, 6, 10

_CODE = 0x1000_0000
_RETURN = _CODE + 0xF00
_STACK = 0x2000_0000
_BUFFERS = 0x3000_0000
_PAGE = 0x1000
_BUFFER_SPACING = 0x10_0000
_MAX_INSTRUCTIONS = 50_000_000
_ARGUMENTS = [getattr(arm_const, f"UC_ARM_REG_R{n}") for n in range(4)]
_PRESERVED = [getattr(arm_const, f"UC_ARM_REG_R{n}") for n in range(4, 12)]


def machine_code(name):
    """Each assembler function of ubeat/thumb/NAME.py, in order, as mpy-cross emits it."""
    with tempfile.TemporaryDirectory() as folder:
        compiled = Path(folder) / "kernel.mpy"
        source = DEVICE_PACKAGE / "thumb" / f"{name}.py"
        command = [sys.executable, "-m", "mpy_cross", "-march=armv6m", "-o", compiled, source]
        subprocess.run(command, check=True, timeout=60)
        return assembler_in(compiled.read_bytes())


def assembler_in(mpy):
    stream = io.BytesIO(mpy)
    assert stream.read(4)[:2] == b"M\x06"
    names, constants = _number(stream), _number(stream)
    for _ in range(names):
        length = _number(stream)
        if not length & 1:
            stream.read(length // 2 + 1)
    for _ in range(constants):
        _skip_constant(stream)
    return list(_functions(stream))


def _number(stream):
    value = 0
    while True:
        (byte,) = stream.read(1)
        value = value << 7 | byte & 127
        if byte < 128:
            return value


def _skip_constant(stream):
    (kind,) = stream.read(1)
    if kind == _TUPLE:
        for _ in range(_number(stream)):
            _skip_constant(stream)
    elif kind >= _STRING:
        stream.read(_number(stream) + (kind in (_STRING, _BYTES)))


def _functions(stream):
    header = _number(stream)
    kind, code = header & 3, stream.read(header >> 3)
    assert kind in (_BYTECODE, _ASSEMBLER), "only bytecode and assembler are understood"
    if kind == _ASSEMBLER:
        for _ in ("flags", "argument count", "signature"):
            _number(stream)
        yield code
    if header & 4:
        for _ in range(_number(stream)):
            yield from _functions(stream)


class Function:
    """Calls machine code with ints and NumPy arrays, which it updates in place.

    A call fails if the code touches a byte outside its arrays and stack, makes an unaligned
    access (a fault on the Pico), or does not preserve the registers that its caller relies on.
    """

    def __init__(self, code):
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self._cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M0)
        self._cpu.mem_map(_CODE, _PAGE)
        self._cpu.mem_write(_CODE, code)
        self._cpu.mem_map(_STACK, _PAGE)
        self._cpu.mem_map(_BUFFERS, len(_ARGUMENTS) * _BUFFER_SPACING)
        self._cpu.hook_add(unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE, self._check)
        self._allowed = []
        self._faults = []

    def __call__(self, *arguments):
        cpu = self._cpu
        arrays = {}
        for index, argument in enumerate(arguments):
            if hasattr(argument, "tobytes"):
                address = _BUFFERS + index * _BUFFER_SPACING
                arrays[address] = argument
                cpu.mem_write(address, argument.tobytes())
                argument = address
            cpu.reg_write(_ARGUMENTS[index], (argument or 0) & 0xFFFF_FFFF)
        self._allowed = [(at, at + array.nbytes) for at, array in arrays.items()]
        self._allowed.append((_STACK, _STACK + _PAGE))
        self._faults = []
        kept = {register: 0xC0DE_0000 + register for register in _PRESERVED}
        kept[arm_const.UC_ARM_REG_SP] = _STACK + _PAGE
        for register, value in kept.items():
            cpu.reg_write(register, value)
        cpu.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | 1)

        cpu.emu_start(_CODE | 1, _RETURN, count=_MAX_INSTRUCTIONS)

        assert not self._faults, self._faults[0]
        assert cpu.reg_read(arm_const.UC_ARM_REG_PC) == _RETURN, "the code did not return"
        assert {register: cpu.reg_read(register) for register in kept} == kept, "lost a register"
        for address, array in arrays.items():
            array.data.cast("B")[:] = cpu.mem_read(address, array.nbytes)
        return (cpu.reg_read(_ARGUMENTS[0]) ^ 2**31) - 2**31

    def _check(self, cpu, access, address, size, value, context):
        inside = any(start <= address <= end - size for start, end in self._allowed)
        if address % size or not inside:
            self._faults.append(f"stray access of {size} bytes at {address:#x}")
            cpu.emu_stop()
