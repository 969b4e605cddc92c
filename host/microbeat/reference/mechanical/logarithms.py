"""The logarithm of shared_specs/stages/mechanical/tracker.md, for whole arrays."""

import numpy as np

from microbeat.reference.bus import Words


def log(values: Words) -> Words:
    whole = np.frexp(values)[1].astype(np.int64) - 1
    part = (values << 12 >> whole) - 4096
    return 256 * whole + (part + (part * (4096 - part) * 11 >> 17) + 8 >> 4)
