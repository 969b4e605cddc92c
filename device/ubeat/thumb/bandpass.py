"""`stages/filters/bandpass.py`, with a section's coefficients and state all in registers.

Viper splits each product at the binary point. Here the whole sum is left to wrap, and taking the
high parts away from it gives the same low sum, which the plan proves to fit a word.
"""

# ruff: noqa: F821
# mypy: ignore-errors

import micropython
from micropython import const

# Declared: bandpass
_SECTION_WORDS = const(5)
_FRACTION_BITS = const(14)
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_SECTIONS = const(4)
_COEFFICIENTS = const(5)
# End of declared


# Byte offsets into the parameters.
_SOURCE_BYTE = const(4 * _SOURCE)
_SINK_BYTE = const(4 * _SINK)
_CHANNELS_BYTE = const(4 * _CHANNELS)
_FRAMES_BYTE = const(4 * _FRAMES)
_SECTIONS_BYTE = const(4 * _SECTIONS)
_COEFFICIENTS_BYTE = const(4 * _COEFFICIENTS)
_ROW_BYTES = const(4 * _SECTION_WORDS)


# Words on the stack. Add one to _LDR_Rn_STACK or _STR_Rn_STACK.
_TO_SINK = const(0)
_END = const(1)
_STATE = const(2)
_CHANNEL = const(3)
_FROM = const(4)
_ROW = const(5)
_ROWS_END = const(6)
_SIGNAL_BYTES = const(7)
_TO = const(8)
_STACK_WORDS = const(9)

_SUB_SP = const(0xB080)
_ADD_SP = const(0xB000)
_LDR_R0_STACK = const(0x9800)
_LDR_R6_STACK = const(0x9E00)
_LDR_R7_STACK = const(0x9F00)
_STR_R0_STACK = const(0x9000)
_STR_R6_STACK = const(0x9600)
_STR_R7_STACK = const(0x9700)
_LDM_R6_R1_TO_R5 = const(0xCE3E)
_STM_R6_R1_TO_R5 = const(0xC63E)
_STR_R3_R0_R7 = const(0x51C3)
_ADD_R0_LR = const(0x4470)


@micropython.asm_thumb
def step(r0, r1, r2):
    mov(r4, r8)
    mov(r5, r9)
    mov(r6, r10)
    mov(r7, r11)
    push({r4, r5, r6, r7})
    data(2, _SUB_SP + _STACK_WORDS)
    ldr(r7, [r0, _SINK_BYTE])
    lsl(r7, r7, 2)
    add(r7, r7, r1)
    data(2, _STR_R7_STACK + _TO)
    ldr(r6, [r0, _CHANNELS_BYTE])
    lsl(r6, r6, 2)
    mov(lr, r6)  # bytes from one frame to the next
    ldr(r7, [r0, _FRAMES_BYTE])
    mul(r7, r6)
    data(2, _STR_R7_STACK + _SIGNAL_BYTES)
    mov(r6, _COEFFICIENTS_BYTE)
    add(r6, r6, r0)
    ldr(r7, [r0, _SECTIONS_BYTE])
    mov(r2, _ROW_BYTES)
    mul(r7, r2)
    add(r7, r7, r6)
    data(2, _STR_R7_STACK + _ROWS_END)
    data(2, _STR_R7_STACK + _STATE)
    ldr(r0, [r0, _SOURCE_BYTE])
    lsl(r0, r0, 2)
    add(r0, r0, r1)

    # r0 the section's input, r6 its row. Then r8 b1, r9 b2, r10 gain, r11 a1, r12 a2.
    label(SECTION)
    data(2, _LDM_R6_R1_TO_R5)
    data(2, _STR_R6_STACK + _ROW)
    mov(r8, r1)
    mov(r9, r2)
    mov(r10, r3)
    mov(r11, r4)
    mov(r12, r5)
    data(2, _STR_R0_STACK + _FROM)
    data(2, _LDR_R7_STACK + _TO)
    sub(r7, r7, r0)
    data(2, _STR_R7_STACK + _TO_SINK)
    data(2, _LDR_R7_STACK + _SIGNAL_BYTES)
    add(r7, r7, r0)
    data(2, _STR_R7_STACK + _END)
    data(2, _LDR_R6_STACK + _STATE)

    # r0 the sample's address, r1 x1, r2 x2, r3 y1, r4 y2, r5 the remainder.
    label(CHANNEL)
    data(2, _STR_R0_STACK + _CHANNEL)
    data(2, _STR_R6_STACK + _STATE)
    data(2, _LDM_R6_R1_TO_R5)

    label(SAMPLE)
    mov(r6, r9)
    mul(r6, r2)
    mov(r7, r8)
    mul(r7, r1)
    add(r6, r6, r7)
    mov(r2, r1)
    ldr(r1, [r0, 0])
    add(r6, r6, r1)  # the zeros' sum
    # r5 gathers the whole products, r6 their high parts.
    mov(r7, r10)
    mul(r7, r6)
    add(r5, r5, r7)
    asr(r6, r6, _FRACTION_BITS)
    mov(r7, r10)
    mul(r6, r7)
    mov(r7, r12)
    mul(r7, r4)
    add(r5, r5, r7)
    asr(r4, r4, _FRACTION_BITS)
    mov(r7, r12)
    mul(r4, r7)
    add(r6, r6, r4)
    mov(r7, r11)
    asr(r4, r3, _FRACTION_BITS)
    mul(r4, r7)
    add(r6, r6, r4)
    mul(r7, r3)
    add(r5, r5, r7)
    mov(r4, r3)
    lsl(r7, r6, _FRACTION_BITS)
    sub(r5, r5, r7)  # the low sum
    asr(r3, r5, _FRACTION_BITS)
    add(r3, r3, r6)
    lsl(r5, r5, 32 - _FRACTION_BITS)
    lsr(r5, r5, 32 - _FRACTION_BITS)
    data(2, _LDR_R7_STACK + _TO_SINK)
    data(2, _STR_R3_R0_R7)
    data(2, _ADD_R0_LR)
    data(2, _LDR_R7_STACK + _END)
    cmp(r0, r7)
    bcc(SAMPLE)

    data(2, _LDR_R6_STACK + _STATE)
    data(2, _STM_R6_R1_TO_R5)
    data(2, _LDR_R0_STACK + _CHANNEL)
    add(r0, 4)
    data(2, _LDR_R7_STACK + _FROM)
    mov(r1, lr)
    add(r7, r7, r1)
    cmp(r0, r7)
    bcc(CHANNEL)

    data(2, _STR_R6_STACK + _STATE)
    data(2, _LDR_R0_STACK + _TO)
    data(2, _LDR_R6_STACK + _ROW)
    data(2, _LDR_R7_STACK + _ROWS_END)
    cmp(r6, r7)
    bcc(SECTION)

    data(2, _ADD_SP + _STACK_WORDS)
    pop({r4, r5, r6, r7})
    mov(r8, r4)
    mov(r9, r5)
    mov(r10, r6)
    mov(r11, r7)
    mov(r0, 0)
