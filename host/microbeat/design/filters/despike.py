"""No pacing spikes in an ECG."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

# Declared: despike
_DESPIKED_HZ = [60, 300]
_COARSE_HZ = 75
_RISES_BITS = [2, 5]
_FADES_S = [16, 8]
_HALF_WIDTH_S = 0.016
_ROUGH_HZ = [400, 66]
_RING_WORDS = 8
_BEFORE = 3
_LAST = 7


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    width: int
    roughness: int
    rise_bits: int
    fade_bits: int


# End of declared


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    if not _DESPIKED_HZ[0] <= source.rate_hz < _DESPIKED_HZ[1]:
        return source
    delay_s = source.fixed_delay_s + _RING_WORDS / source.rate_hz
    sink = builder.new_signal(source, fixed_delay_s=delay_s)
    width = 2 * min(math.floor(_HALF_WIDTH_S * source.rate_hz), _BEFORE - 1) + 1
    roughness = _ROUGH_HZ[0] / (source.rate_hz + _ROUGH_HZ[1])
    is_fine = source.rate_hz >= _COARSE_HZ
    params = Params(
        source.at,
        sink.at,
        source.channels,
        source.frames,
        width,
        roughness=round(128 / _LAST * roughness),
        rise_bits=_RISES_BITS[is_fine],
        fade_bits=round(math.log2(builder.hops(_FADES_S[is_fine]))),
    )
    builder.add("despike", params, output=sink, summary=f"spikes of up to {width} samples removed")
    return sink
