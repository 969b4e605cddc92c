"""Synthetic events that hold known values."""

from dataclasses import replace

import numpy as np

from microbeat.analysis import events_from_times


def tones(*parts):
    """A function of time that sums sines, each given as (hertz, amplitude)."""
    return lambda t: sum(size * np.sin(2 * np.pi * hz * t) for hz, size in parts) + 0 * t


def beats_with_intervals(swing_ms, seconds=300, mean_ms=800, noise_ms=0, seed=0):
    """Beats whose interval from time t is `mean_ms + swing_ms(t)`."""
    random = np.random.default_rng(seed)
    times = [0.0]
    while times[-1] < seconds:
        times.append(times[-1] + (mean_ms + swing_ms(times[-1]) + random.normal(0, noise_ms)) / 1e3)
    return events_from_times(times)


def ipfm_beats(modulation, seconds=300, period_s=0.8):
    t = np.arange(0, seconds, 0.001)
    count = np.cumsum(1 + modulation(t)) * 0.001 / period_s
    return events_from_times(np.interp(np.arange(1, int(count[-1])), count, t))


def with_transit(beats, swing_ms, noise_ms=1.0, seed=1):
    random = np.random.default_rng(seed)
    return [
        replace(
            e,
            crest_ms=e.t_ms + 60,
            slope_transit_ms=120 + swing_ms(e.t_ms / 1000 + 0.06) + random.normal(0, noise_ms),
        )
        for e in beats
    ]


def withheld(events, start_s, end_s):
    return [replace(e, interval_ms=None) if start_s <= e.t_ms / 1000 < end_s else e for e in events]


def breaths(period_s, seconds=300):
    """Inspiration starts at whole periods and takes 40 % of one."""
    marks = events_from_times(np.arange(0.4 * period_s, seconds, period_s), "breath")
    return [replace(e, onset_ms=e.t_ms - 400 * period_s) for e in marks]
