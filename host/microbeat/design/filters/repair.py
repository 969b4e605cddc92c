"""The step that opens a plan in place of `condition`, where a profile asks for it."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.filters import condition
from microbeat.plan import Signal

# Declared: repair
_DESPIKED_HZ = [60, 300]
_BRIDGE_S = 0.0404
_BRIDGED_SHARE = 0.33
_SPIKE_S = 0.008
_SPIKES_A_SECOND = 10
_SAMPLES_A_SPIKE = 4
_WILD_RATIO = 6
_SHARP_RATIO = 3
_FADE_S = 1


class Params(NamedTuple):
    sink: int
    channels: int
    frames: int
    clip_samples: int
    ratio: int
    widest: int
    lasting: int
    longest: int
    fade_hops: int
    most_bridged: int
    most_spikes: int


# End of declared


def add(builder: Builder, sharp_peaks: bool) -> Signal:
    sink, clip_samples = condition.new_input(builder)
    rate_hz = builder.rate_hz
    slowest_hz, fastest_hz = _DESPIKED_HZ
    ratio = _SHARP_RATIO if sharp_peaks and not slowest_hz <= rate_hz < fastest_hz else _WILD_RATIO
    widest = math.ceil(_SPIKE_S * rate_hz)
    lasting = 1 if sharp_peaks and rate_hz < fastest_hz else widest + 1
    longest = math.floor(_BRIDGE_S * rate_hz)
    fade_hops = builder.hops(_FADE_S)
    most_bridged = round(_BRIDGED_SHARE * fade_hops * builder.hop)
    most_spikes = min(
        round(_SPIKES_A_SECOND * _FADE_S), fade_hops * builder.hop // _SAMPLES_A_SPIKE
    )
    builder.add(
        "repair",
        Params(
            sink.at,
            sink.channels,
            sink.frames,
            clip_samples,
            ratio,
            widest,
            lasting,
            longest,
            fade_hops,
            most_bridged,
            most_spikes,
        ),
        output=sink,
        bounds={"lost samples to microseconds": (builder.hop + longest) * (builder.hop_us + 1)},
        summary=f"offset, wraps, spikes and steps removed; up to {longest} lost samples bridged",
    )
    return sink
