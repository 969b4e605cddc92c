"""A self-taught template, and a sum over all paths through its peaks."""

import math
from typing import NamedTuple

import numpy as np

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

# Declared: tracker
_STEADY_SPREAD = 0.034
_IRREGULAR_SPREAD = 0.29
_STRAY = 0.014
_BEYOND_DOUBT = 2.0
_LAG_S = 1.4
_MOST_TERMS = 1024
_TICKS = 16
_ONE = 256
_FASTEST_S = 0.18
_CURVE_STEP_BITS = 3
_CURVE_POINTS = 38
_CURVE_BITS = 14
_HISTORY_S = 7
_MOST_MARKS = 8
_LATEST_S = 2.8
_SHORTEST_S = 0.17
_LONGEST_S = 3.2
_GUIDE_TO_S = 1.95


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    taps: int
    burst: int
    second: int
    history: int
    lags: int
    shortest: int
    longest: int
    lag: int
    latest: int
    frame_us: int
    delay_us: int
    memory_hops: int
    fastest: int
    doubt: int
    lock: int
    strong: int
    stretch: int
    most_chance: int
    curves: tuple[int, ...]


# End of declared


def design(builder: Builder, options: Options) -> Table:
    source = builder.signal()
    second = round(source.rate_hz)
    taps = round(options.number("template_s") * source.rate_hz)
    terms = taps * source.channels
    if terms > _MOST_TERMS:
        raise options.error(f"a template of {terms} values is over {_MOST_TERMS}: shorten it")

    def ticks(seconds: float) -> int:
        return round(_TICKS * seconds * source.rate_hz)

    guide_hops = math.ceil(_GUIDE_TO_S / builder.hop_s) if options.flag("guide") else 0
    peak_density = (1 - _STRAY) / (2 * _STEADY_SPREAD) / _FASTEST_S
    centre_hz = options.number("centre_hz")
    sink = builder.new_table(_MOST_MARKS)
    params = Params(
        source.at,
        sink.at,
        source.channels,
        source.frames,
        taps,
        burst=min(max(round(2 * source.rate_hz / centre_hz), 1), 3 * taps // 4),
        second=second,
        history=_HISTORY_S * second,
        lags=guide_hops * source.frames,
        shortest=ticks(_SHORTEST_S),
        longest=ticks(_LONGEST_S),
        lag=ticks(_LAG_S),
        latest=ticks(_LATEST_S),
        frame_us=source.frame_us,
        delay_us=round(1e6 * source.delay_s(centre_hz)),
        memory_hops=builder.hops(_HISTORY_S),
        fastest=round(_ONE * math.log2(_TICKS * _FASTEST_S * source.rate_hz)),
        doubt=round(_ONE * (options.number("doubt") - math.log2(peak_density))),
        lock=round(16 * _ONE * options.number("lock") * builder.hop_s),
        strong=round(16 * _ONE * (options.number("lock") + _BEYOND_DOUBT) * builder.hop_s),
        stretch=round(_ONE * options.number("stretch")),
        most_chance=round(1024 * options.number("most_chance")),
        curves=_curves(),
    )
    builder.add("tracker", params, output=sink, summary=f"{taps} taps")
    return sink


def _curves() -> tuple[int, ...]:
    """By the distance from a tempo: an interval's density, and its chance to last so long."""
    distance = (np.arange(_CURVE_POINTS) + 0.5) * 2**_CURVE_STEP_BITS / _ONE * math.log(2)
    peak = (1 - _STRAY) / (2 * _STEADY_SPREAD)
    near = np.exp(-distance / _STEADY_SPREAD)
    wide = np.exp(-0.5 * (distance / _IRREGULAR_SPREAD) ** 2)
    curves = [
        near + _STRAY / (2 * distance[-1]) / peak,
        wide / (math.sqrt(2 * math.pi) * _IRREGULAR_SPREAD) / peak,
        (1 - _STRAY / 2) * near / near[0] + _STRAY / 2,
        wide / wide[0],
    ]
    return tuple(round(value * 2**_CURVE_BITS) for value in np.concatenate(curves).tolist())
