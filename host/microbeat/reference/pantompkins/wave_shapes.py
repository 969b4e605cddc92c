"""Shapes, in shared_specs/stages/pantompkins/wave_rows.md"""

import numpy as np
from numba import njit
from numba.extending import register_jitable

from microbeat.design.pantompkins import pulse_path, thresholds
from microbeat.reference.bus import Marks, Words

# Declared: thresholds
_WINDOW_VALUES = 2
_WAVE_PLACE = 7
_TAP_BITS = 4
_SHAPE_BITS = 11
_TAPS = 16
# End of declared


def shapes_of(p: thresholds.Params | pulse_path.Params, window: Marks, waves: Marks) -> Words:
    """Each wave's samples, aligned on its time and scaled so that their magnitudes sum to 2^11."""
    first = waves.rows[:, _WAVE_PLACE] + p.shape_from
    return _shapes(window.rows, waves.hop, first, p.shape_step, p.shape_frames)


@njit(cache=True)
def _shapes(windows: Words, hop: Words, first: Words, step: int, frames: int) -> Words:
    """Sums of `frames` frames, at places in 256ths of a frame."""
    taps = np.empty((len(hop), _TAPS), np.int64)
    for wave in range(len(hop)):
        values, size = windows[hop[wave]], 1
        for k in range(_TAPS):
            place = first[wave] + step * k
            at = _WINDOW_VALUES + (place >> 8)
            total = (values[at + frames] - values[at]) * (place & 255) >> 8
            for frame in range(at, at + frames):
                total += values[frame]
            taps[wave, k] = total << _SHAPE_BITS
            size += abs(total)
        for k in range(_TAPS):
            # Exact for numbers this small, and without the branches of an integer floor.
            taps[wave, k] = np.floor(taps[wave, k] / size)
    return taps


@register_jitable
def distance_between(shape: Words, template: Words) -> int:
    total = 0
    for k in range(_TAPS):
        total += abs(shape[k] - template[k])
    return total >> _TAP_BITS


@register_jitable
def blend(template: Words, shape: Words, memory: int) -> None:
    for k in range(_TAPS):
        template[k] += (shape[k] - template[k] + memory // 2) // memory
