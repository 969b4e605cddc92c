"""Breaths, their rate and apnoeas from a slow signal."""

import math
from typing import NamedTuple

import numpy as np
from scipy import signal as dsp

from microbeat.design.breathing import breath_fold, breath_pause, breath_timing, turning_points
from microbeat.design.builder import Builder
from microbeat.design.filters.bandpass import butterworth
from microbeat.design.filters.resample import slowed
from microbeat.options import Options
from microbeat.plan import Signal, Table

# Declared: breath
_LANES = 4
_WORKING_RATE_HZ = 7
_LONE_LONGEST_APNOEA_S = 90
_DISPLACEMENT_LOW_HZ = 0.06
_DISPLACEMENT_HIGH_HZ = 0.1
_DISPLACEMENT_MERIT = 105
_MERIT_AN_OCTAVE = 30
_NARROWEST_MERIT = 44
_MOST_START_MERIT = 156
_LIVE_SWINGS = 64
_FIRST_KNOT_S = 1.0
_PERIOD_MEMORY_S = 10.0
_LEAST_MATCH = 120
_CAPACITY = 3
_KNOTS = 9
_KNOT_BITS = 21
_PART_BITS = 6


class Params(NamedTuple):
    source: int
    beats: int
    sink: int
    hop: int
    hop_us: int
    longest_apnoea_us: int
    live_swing: int
    lags_us: tuple[int, ...]


# End of declared


def design(builder: Builder, options: Options) -> Table:
    source = builder.signal()
    beats = builder.table("beats") if "beats" in options else None
    low_hz, high_hz = options.number("low_hz"), options.number("high_hz")
    integrate = options.flag("double_integration")
    longest_s = options.number(
        "longest_apnoea_s", default=None if beats else _LONE_LONGEST_APNOEA_S
    )
    source = slowed(builder, source, _WORKING_RATE_HZ)
    if integrate:
        low_hz, high_hz = _DISPLACEMENT_LOW_HZ, _DISPLACEMENT_HIGH_HZ
        start_merit = _DISPLACEMENT_MERIT
    else:
        start_merit = _NARROWEST_MERIT + round(_MERIT_AN_OCTAVE * math.log2(high_hz / low_hz))
        start_merit = min(start_merit, _MOST_START_MERIT)
    band = butterworth(builder, options, source, low_hz, high_hz, 1, 2)
    table, lanes = turning_points.add(builder, band, source, start_merit)
    sink = builder.new_table(_CAPACITY)
    lags_us = _lags_us(band, lanes.smoothing)
    steepest_us = np.abs(np.diff(np.reshape(lags_us, (_LANES, _KNOTS)))).max()
    beats_at, longest_us = beats.at if beats else 0, round(1e6 * longest_s)
    live_swing = _LIVE_SWINGS * lanes.least_swing
    builder.add(
        "breath",
        Params(
            table.at,
            beats_at,
            sink.at,
            builder.hop,
            builder.hop_us,
            longest_us,
            live_swing,
            lags_us,
        ),
        output=sink,
        bounds={"lag between knots": int(steepest_us) << _PART_BITS},
    )
    if options.flag("two_humps"):
        sink = breath_fold.add(builder, sink, table, band)
    if options.flag("pauses"):
        sink = breath_pause.add(builder, sink, table, beats_at, longest_us, live_swing)
    if options.flag("all_channels"):
        sink = breath_timing.add(builder, sink, band, _PERIOD_MEMORY_S, _LEAST_MATCH)
    return sink


def _lags_us(band: Signal, smoothing: int) -> tuple[int, ...]:
    """A breath is nearly a sine, so its peak moves by the phase delay, not the group delay."""
    periods_s = np.maximum(np.arange(_KNOTS) * 2**_KNOT_BITS / 1e6, _FIRST_KNOT_S)
    response = np.ones(_KNOTS, complex)
    for sections, rate_hz in band.filters:
        response *= dsp.sosfreqz(sections, 1 / periods_s, fs=rate_hz)[1]
    phase = np.unwrap(np.angle(response))
    smoothed = dsp.freqz([1], [smoothing, 1 - smoothing], 1 / periods_s, fs=band.rate_hz)[1]
    lanes = phase + np.angle([np.ones(_KNOTS), smoothed, smoothed**2, (1 - smoothed) ** 2])
    lags_s = band.fixed_delay_s - lanes * periods_s / (2 * np.pi)
    return tuple(np.rint(1e6 * lags_s).astype(int).ravel().tolist())
