"""Arithmetic that `qrs` and `upstroke` share: shared_specs/stages/waves.md."""

import numpy as np

from microbeat.design.gain import DOWN, UP
from microbeat.design.waves import LARGEST_SIZE
from microbeat.reference.bus import Words


def unscaled(size: Words, windows: Words, hop: Words) -> Words:
    """A size of 0 or more, back in the band-passed signal's units."""
    up, down = windows[hop, UP], windows[hop, DOWN]
    return np.minimum(size >> up << down, LARGEST_SIZE)
