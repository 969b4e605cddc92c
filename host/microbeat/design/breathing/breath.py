"""Breaths, their rate and apnoeas from a slow signal."""

import math
from typing import NamedTuple

import numpy as np
from scipy import signal as dsp

from microbeat.design.breathing import turning_points
from microbeat.design.builder import Builder
from microbeat.design.filters import resample
from microbeat.design.filters.bandpass import butterworth
from microbeat.options import Options
from microbeat.plan import Signal, Table

CAPACITY = 3
KNOT_BITS = 21
KNOTS = 9
LONG_AGO_US = 2**28

_RATE_HZ = 7
_LEAST_RATE_HZ = 3
_MAX_FACTOR = 64
_STATE_WORDS = 13
_LONGEST_PERIOD_US = 28_000_000
_MERIT_AN_OCTAVE = 30
# Above its edge a second-order low-pass falls as 1 / f², as a double integration does.
_DISPLACEMENT_BAND_HZ = (0.06, 0.1)
_DISPLACEMENT_MERIT = 105


class Params(NamedTuple):
    source: int
    beats: int
    sink: int
    hop: int
    hop_us: int
    longest_apnoea_us: int
    live_swing: int
    lags_us: tuple[int, ...]
    """For each of a channel's lanes, its lag at periods of 0, 1 … 8 times 2^21 µs."""


def design(builder: Builder, options: Options) -> Table:
    source = builder.signal()
    beats = builder.table("beats") if "beats" in options else None
    low_hz = options.number("low_hz", 0.02, 0.3, 0.06)
    high_hz = options.number("high_hz", 0.31, 1.3, 0.8)
    integrate = options.flag("double_integration")
    longest_s = options.number("longest_apnoea_s", 0, 110, 110 if beats else 90)
    if source.rate_hz < _LEAST_RATE_HZ:
        raise options.error(f"its band needs a rate of at least {_LEAST_RATE_HZ} Hz")
    source = slowed(builder, source, _RATE_HZ)
    # The narrower the band, the more regular noise looks in it, and the more a turn must show.
    if integrate:
        band = butterworth(builder, options, source, *_DISPLACEMENT_BAND_HZ, 1, 2)
        start_merit = _DISPLACEMENT_MERIT
    else:
        band = butterworth(builder, options, source, low_hz, high_hz, 1, 2)
        octaves = math.log2(high_hz / low_hz)
        start_merit = min(156, round(_MERIT_AN_OCTAVE * octaves) + 44)
    table, lanes = turning_points.add(builder, band, source, start_merit)
    sink = builder.new_table(CAPACITY)
    lags_us = _lags_us(band, lanes.smoothing)
    builder.add(
        "breath",
        Params(
            table.at,
            beats.at if beats else 0,
            sink.at,
            builder.hop,
            builder.hop_us,
            round(1e6 * longest_s),
            64 * lanes.least_swing,
            lags_us,
        ),
        state_words=_STATE_WORDS,
        output=sink,
        bounds={
            "age": LONG_AGO_US + 2 * turning_points.LONG_AGO_US + 10**8,
            "lag between knots": 64 * int(np.abs(np.diff(np.reshape(lags_us, (-1, KNOTS)))).max()),
            "change of period": 7 * _LONGEST_PERIOD_US,
            "rate": 6 * 10**8 + _LONGEST_PERIOD_US,
        },
    )
    return sink


def slowed(builder: Builder, source: Signal, least_rate_hz: float) -> Signal:
    """The signal at the lowest rate that whole factors reach, and scaled to suit a filter."""
    scaled = source is not builder.streams["input"] and source.bound <= resample.FILTER_INPUT_BOUND
    while True:
        most = min(source.rate_hz / least_rate_hz, _MAX_FACTOR)
        factor = resample.whole_factor(most, source.frames)
        if factor == 1 and scaled:
            return source
        source, scaled = resample.decimate(builder, source, factor), True


def _lags_us(band: Signal, smoothing: int) -> tuple[int, ...]:
    """A breath is nearly a sine, so its peak moves by the phase delay, not the group delay."""
    periods_s = np.maximum(np.arange(KNOTS) * 2**KNOT_BITS / 1e6, 1.0)
    response = np.ones(KNOTS, complex)
    for sections, rate_hz in band.filters:
        response *= dsp.sosfreqz(sections, 1 / periods_s, fs=rate_hz)[1]
    phase = np.unwrap(np.angle(response))
    smoothed = dsp.freqz([1], [smoothing, 1 - smoothing], 1 / periods_s, fs=band.rate_hz)[1]
    lanes = phase + np.angle([np.ones(KNOTS), smoothed, smoothed**2, (1 - smoothed) ** 2])
    lags_s = band.fixed_delay_s - lanes * periods_s / (2 * np.pi)
    return tuple(np.rint(1e6 * lags_s).astype(int).ravel().tolist())
