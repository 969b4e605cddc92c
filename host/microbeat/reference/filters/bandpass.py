"""shared_specs/stages/filters/bandpass.md"""

import numpy as np
from numba import njit

from microbeat.design.filters.bandpass import Params
from microbeat.reference.bus import Bus, Words

# Declared: bandpass
_SECTION_WORDS = 5
_FRACTION_BITS = 14
# End of declared


def run(p: Params, bus: Bus) -> Words:
    signal = bus.signals[p.source]
    for b1, b2, gain, a1, a2 in np.reshape(p.coefficients, (p.sections, _SECTION_WORDS)).tolist():
        drive = signal.copy()
        drive[1:] += b1 * signal[:-1]
        drive[2:] += b2 * signal[:-2]
        drive *= gain
        _feed_back(drive, a1, a2)
        bus.hold(x1=signal, y1=drive)
        signal = drive
    return signal


@njit(cache=True)
def _feed_back(wave: Words, a1: int, a2: int) -> None:
    """The poles, in place and in one wide sum, where the device splits each product in two."""
    for channel in range(wave.shape[1]):
        last = before_last = remainder = 0
        for n in range(len(wave)):
            total = wave[n, channel] + a1 * last + a2 * before_last + remainder
            before_last, last = last, total >> _FRACTION_BITS
            remainder = total - (last << _FRACTION_BITS)
            wave[n, channel] = last
