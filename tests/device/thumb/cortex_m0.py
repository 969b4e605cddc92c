"""Run the assembler in an .mpy file on Unicorn's Cortex-M0, which knows only ARMv6-M."""

import unicorn
from unicorn import arm_const

from microbeat.build import device_files
from microbeat.build.thumb.mpy import assembler_in

CODE, CODE_BYTES = 0x1000_0000, 0x10_0000
BUFFERS = 0x3000_0000
_RETURN = CODE + CODE_BYTES - 4
_STACK = 0x2000_0000
_PAGE = 0x1000
_BUFFER_SPACING = 0x10_0000
_MOST_INSTRUCTIONS = 20_000_000
_ARGUMENTS = [getattr(arm_const, f"UC_ARM_REG_R{n}") for n in range(4)]
_PRESERVED = [getattr(arm_const, f"UC_ARM_REG_R{n}") for n in range(4, 12)]


def machine_code(stage):
    """Each assembler function that a Pico gets for a stage, in order, as mpy-cross emits it."""
    return assembler_in(device_files("armv6m", stages=[stage])[f"ubeat/thumb/{stage}.mpy"])


def cortex_m0():
    cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M0)
    cpu.mem_map(CODE, CODE_BYTES)
    cpu.mem_map(_STACK, _PAGE)
    return cpu


def call(cpu, address, arguments):
    """The result, once the code has returned and restored the registers that it must."""
    kept = {register: 0xC0DE_0000 + register for register in _PRESERVED}
    kept[arm_const.UC_ARM_REG_SP] = _STACK + _PAGE
    for register, value in [*kept.items(), *zip(_ARGUMENTS, arguments, strict=False)]:
        cpu.reg_write(register, value & 0xFFFF_FFFF)
    cpu.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | 1)
    cpu.emu_start(address | 1, _RETURN, count=_MOST_INSTRUCTIONS)
    assert cpu.reg_read(arm_const.UC_ARM_REG_PC) == _RETURN, "the code did not return"
    assert {register: cpu.reg_read(register) for register in kept} == kept, "lost a register"
    return (cpu.reg_read(_ARGUMENTS[0]) ^ 2**31) - 2**31


class Function:
    """Calls machine code with ints and NumPy arrays, which it updates in place.

    A call fails if the code touches a byte outside its arrays and stack, or makes an unaligned
    access, which is a fault on the Pico.
    """

    def __init__(self, code):
        self._cpu = cortex_m0()
        self._cpu.mem_write(CODE, code)
        self._cpu.mem_map(BUFFERS, len(_ARGUMENTS) * _BUFFER_SPACING)
        self._cpu.hook_add(unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE, self._check)
        self._allowed = []

    def __call__(self, *arguments):
        arrays, words = {}, []
        for index, argument in enumerate(arguments):
            if hasattr(argument, "tobytes"):
                words.append(BUFFERS + index * _BUFFER_SPACING)
                arrays[words[-1]] = argument
                self._cpu.mem_write(words[-1], argument.tobytes())
            else:
                words.append(argument or 0)
        self._allowed = [(at, at + array.nbytes) for at, array in arrays.items()]
        self._allowed.append((_STACK, _STACK + _PAGE))
        result = call(self._cpu, CODE, words)
        for address, array in arrays.items():
            array.data.cast("B")[:] = self._cpu.mem_read(address, array.nbytes)
        return result

    def _check(self, cpu, access, address, size, value, context):
        inside = any(start <= address <= end - size for start, end in self._allowed)
        assert inside, f"stray access of {size} bytes at {address:#x}"
        assert address % size == 0, f"unaligned access at {address:#x}"
