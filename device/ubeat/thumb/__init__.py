"""The hottest kernels in ARMv6-M assembler, each equal bit for bit to its namesake in `stages`.

MicroPython's assembler lacks some ARMv6-M instructions, so those are named constants in `data`.
It saves r4 to r7 and lr by itself. A kernel returns 0, because a wide result would allocate.
"""
