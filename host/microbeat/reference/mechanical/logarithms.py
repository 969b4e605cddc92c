"""The logarithms of shared_specs/stages/mechanical/tracker.md, for whole arrays."""

import numpy as np

from microbeat.reference.bus import Words


def log(values: Words) -> Words:
    whole = np.frexp(values)[1].astype(np.int64) - 1
    part = (values << 12 >> whole) - 4096
    return 256 * whole + (part + (part * (4096 - part) * 11 >> 17) + 8 >> 4)


def share(logarithms: Words) -> Words:
    """The way back, in Q15, for logarithms of at most 0."""
    part = logarithms & 255
    return 32768 + 128 * part - (part * (256 - part) * 11 >> 6) >> -(logarithms >> 8)
