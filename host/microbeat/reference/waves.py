"""Arithmetic that `qrs` and `upstroke` share: shared_specs/stages/qrs.md."""

import numpy as np

from microbeat.design.gain import DOWN, UP
from microbeat.design.waves import LARGEST_SIZE
from microbeat.reference.bus import Words


def vertex(before: Words, top: Words, after: Words) -> Words:
    """Where the parabola through three frames peaks, in Q8 frames from the middle one."""
    bend = np.maximum(2 * top - before - after, 1)
    return np.clip((after - before) * 128 // bend, -128, 128)


def unscaled(size: Words, windows: Words, hop: Words) -> Words:
    """A size of 0 or more, back in the band-passed signal's units."""
    up, down = windows[hop, UP], windows[hop, DOWN]
    return np.minimum(size >> up << down, LARGEST_SIZE)
