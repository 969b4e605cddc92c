"""The step that opens a plan in place of `condition`, where a profile asks for it."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.filters import condition
from microbeat.plan import Signal

# Declared: repair
_BRIDGE_S = 0.0404
_BRIDGED_SHARE = 0.33
_SPIKE_S = 0.008
_SPIKES_A_SECOND = 10
_SAMPLES_A_SPIKE = 4
_WILD_RATIO = 6
_SHARP_RATIO_HZ = 600
_LEAST_RATIO = 3
_MOST_RATIO = 15
_LEAST_SHARP_HZ = 75
_FADE_S = 1


class Params(NamedTuple):
    sink: int
    channels: int
    frames: int
    clip_samples: int
    ratio: int
    widest: int
    longest: int
    fade_hops: int
    most_bridged: int
    most_spikes: int


# End of declared


def add(builder: Builder, sharp_peaks: bool) -> Signal:
    sink, clip_samples = condition.new_input(builder)
    rate_hz = builder.rate_hz
    ratio, widest = _WILD_RATIO, math.ceil(_SPIKE_S * rate_hz)
    if sharp_peaks:
        ratio = min(max(round(_SHARP_RATIO_HZ / rate_hz), _LEAST_RATIO), _MOST_RATIO)
        widest *= rate_hz >= _LEAST_SHARP_HZ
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
            longest,
            fade_hops,
            most_bridged,
            most_spikes,
        ),
        output=sink,
        bounds={"lost samples to microseconds": (builder.hop + longest) * (builder.hop_us + 1)},
        summary=f"offset, wraps{', spikes and steps' * bool(widest)} removed; "
        f"up to {longest} lost samples bridged",
    )
    return sink
