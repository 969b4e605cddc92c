"""Shapes, in shared_specs/stages/pantompkins/wave_rows.md"""

import numpy as np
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
    windows = window.rows
    places = waves.rows[:, _WAVE_PLACE, None] + p.shape_from + p.shape_step * np.arange(_TAPS)
    at = (waves.hop * windows.shape[1] + _WINDOW_VALUES)[:, None] + (places >> 8)
    left = sum(windows.take(at + k) for k in range(p.shape_frames))
    taps = left + ((windows.take(at + p.shape_frames) - windows.take(at)) * (places & 255) >> 8)
    return (taps << _SHAPE_BITS) // (np.abs(taps).sum(axis=1, keepdims=True) + 1)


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
