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
    for section in np.reshape(p.coefficients, (p.sections, _SECTION_WORDS)).tolist():
        output = np.empty(signal.shape, np.int64)
        _biquad(np.ascontiguousarray(signal), output, tuple(section))
        bus.hold(x1=signal, y1=output)
        signal = output
    return signal


@njit(cache=True)
def _biquad(wave: Words, output: Words, section: tuple[int, ...]) -> None:
    """In one wide sum, where the device splits each product in two."""
    b1, b2, gain, a1, a2 = section
    for channel in range(wave.shape[1]):
        x1 = x2 = y1 = y2 = remainder = 0
        for n in range(len(wave)):
            x = wave[n, channel]
            total = gain * (x + b1 * x1 + b2 * x2) + a1 * y1 + a2 * y2 + remainder
            x1, x2, y1, y2 = x, x1, total >> _FRACTION_BITS, y1
            remainder = total - (y1 << _FRACTION_BITS)
            output[n, channel] = y1
