"""Arithmetic that `qrs` and `upstroke` share: shared_specs/stages/pantompkins/wave_rows.md."""

import numpy as np

from microbeat.design.pantompkins.gain import DOWN, UP
from microbeat.design.pantompkins.wave_rows import LARGEST_SIZE
from microbeat.reference.bus import Words


def unscaled(size: Words, windows: Words, hop: Words) -> Words:
    """A size of 0 or more, back in the band-passed signal's units."""
    up, down = windows[hop, UP], windows[hop, DOWN]
    return np.minimum(size >> up << down, LARGEST_SIZE)
