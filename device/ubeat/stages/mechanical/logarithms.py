"""Logarithms to base 2 in 256ths, the way back, and square roots."""

import micropython


@micropython.viper
def log(value: int) -> int:
    """For `value` from 1. A parabola stands in for the curve between two powers of two."""
    whole = 12
    while value >> 17:
        value >>= 4
        whole += 4
    while value >> 13:
        value >>= 1
        whole += 1
    while value < 4096:
        value <<= 1
        whole -= 1
    value -= 4096
    return (whole << 8) + (value + (value * (4096 - value) * 11 >> 17) + 8 >> 4)


@micropython.viper
def share(logarithm: int) -> int:
    """The probability in Q15 whose logarithm this is, for one of at most 0."""
    whole = 0 - (logarithm >> 8)
    if whole > 16:
        return 0
    part = logarithm & 255
    return 32768 + (part << 7) - (part * (256 - part) * 11 >> 6) >> whole


@micropython.viper
def root(square: int) -> int:
    """The floor of the square root, plus 1 so that it can divide. For less than 2^28."""
    found = 0
    bit = 8192
    while bit:
        trial = found + bit
        if trial * trial <= square:
            found = trial
        bit >>= 1
    return found + 1
