"""Resamples a sensor onto the plan's rate. See shared_specs/acquisition.md."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_CHANNELS = const(0)
_STEP = const(1)
_PHASE = const(2)
_HISTORY = const(3)

_ONE = const(1 << 16)
_MISSING = const(-(1 << 29))
_LARGEST = const((1 << 24) - 1)


@micropython.viper
def retime(s: ptr32, source: ptr32, sink: ptr32, frames: int) -> int:
    """Return how many frames were written. A phase of two frames starts afresh."""
    channels = s[_CHANNELS]
    phase = s[_PHASE]
    written = 0
    read = 0
    while read < frames * channels:
        at = _HISTORY
        while at < _HISTORY + 4 * channels:
            x3 = source[read + 0]
            if phase == 2 * _ONE:
                s[at + 2] = x3
                s[at + 3] = x3
            s[at + 0] = s[at + 1]
            s[at + 1] = s[at + 2]
            s[at + 2] = s[at + 3]
            s[at + 3] = x3
            at += 4
            read += 1
        while phase < _ONE:
            f = phase >> 8
            at = _HISTORY
            while at < _HISTORY + 4 * channels:
                x0 = s[at + 0]
                x1 = s[at + 1]
                x2 = s[at + 2]
                x3 = s[at + 3]
                outside = ((x0 >> 24) + 1) | ((x1 >> 24) + 1) | ((x2 >> 24) + 1) | ((x3 >> 24) + 1)
                if outside >> 1:
                    y = _MISSING
                else:
                    # Catmull-Rom by Horner's rule. Each product is split so that it stays small.
                    y = 3 * (x1 - x2) + x3 - x0
                    y = (y >> 8) * f + (((y & 255) * f) >> 8) + 2 * x0 - 5 * x1 + 4 * x2 - x3
                    y = (y >> 8) * f + (((y & 255) * f) >> 8) + x2 - x0
                    y = x1 + (((y >> 8) * f + (((y & 255) * f) >> 8) + 1) >> 1)
                    if y > _LARGEST:
                        y = _LARGEST
                    if y < 0 - _LARGEST:
                        y = 0 - _LARGEST
                sink[written + 0] = y
                written += 1
                at += 4
            phase += s[_STEP]
        phase -= _ONE
    s[_PHASE] = phase
    return written // channels
