"""The series at 4 Hz through which breathing shows in the beats, after Cajal et al."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline

from microbeat.analysis.intervals import MIN_INTERVALS, normal_intervals
from microbeat.analysis.outliers import mad_outliers
from microbeat.analysis.series import Series, sampled, splined
from microbeat.analysis.shortage import NotEnoughDataError, require_count
from microbeat.analysis.timeline import beats_of, beats_of_one_channel, field, times_s
from microbeat.events import Event

RATE_HZ = 4.0
_MEAN_BELOW_HZ = 0.03


def pulse_rate_variability(events: Sequence[Event], site: int | None = None) -> Series:
    """The modulating signal m(t) of the integral pulse frequency modulation (IPFM) model.

    In the model a beat falls whenever the integral of (1 + m(t)) / T passes a whole number. The
    derivative of a spline through the beat count is therefore the instantaneous rate, and m(t) is
    its relative departure from its mean below 0.03 Hz.

    >>> from microbeat.analysis import events_from_times
    >>> steady = np.arange(0, 120, 0.8)
    >>> beats = events_from_times(steady + 0.04 * np.sin(steady))
    >>> round(float(pulse_rate_variability(beats).values[100:-100].max()), 2)
    0.04
    """
    intervals = normal_intervals(events, site)
    lengths_s = intervals.lengths_ms / 1000
    knots, counts, joined = [float(intervals.starts_s[0])], [0.0], []
    for i, (end, follows) in enumerate(
        zip(intervals.ends_s.tolist(), [True, *intervals.joined.tolist()], strict=True)
    ):
        hole_s = end - lengths_s[i] - knots[-1]
        if not follows and hole_s > 0:
            # The count runs through a hole at the rate on its two sides.
            knots.append(knots[-1] + hole_s)
            counts.append(counts[-1] + 2 * hole_s / (lengths_s[i - 1] + lengths_s[i]))
            joined.append(False)
        knots.append(end)
        counts.append(counts[-1] + 1)
        joined.append(True)
    instantaneous = CubicSpline(knots, counts, bc_type="natural").derivative()
    rate = sampled(instantaneous, np.array(knots), np.array(joined), RATE_HZ)

    low_pass = signal.butter(4, _MEAN_BELOW_HZ, fs=RATE_HZ, output="sos")
    modulation = rate.values.copy()
    for part in rate.stretches():
        values = rate.values[part]
        mean = signal.sosfiltfilt(low_pass, values, padtype="even", padlen=len(values) - 1)
        modulation[part] = values / mean - 1
    return replace(rate, values=modulation)


def slope_transit_series(events: Sequence[Event], site: int | None = None) -> Series:
    """Each trusted pulse's time from onset to crest in ms, placed at the crest and splined.

    Values more than five scaled MADs from the median of their 51 neighbours are dropped first.

    >>> beats = [
    ...     Event("beat", 800.0 * k, 800.0, crest_ms=800.0 * k + 60, slope_transit_ms=stt)
    ...     for k, stt in enumerate([120, 122, 121] * 20 + [300, 120])
    ... ]
    >>> round(float(slope_transit_series(beats).values.max()))
    122
    """
    return beat_series(events, "slope_transit_ms", site)


def beat_series(events: Sequence[Event], name: str, site: int | None = None) -> Series:
    """One field of the trusted beats, without its outliers, splined."""
    what = name.removesuffix("_ms").replace("_", " ")
    beats = beats_of_one_channel(events) if site is None else beats_of(events, site)
    beats = [e for e in beats if e.interval_ms]
    values = field(beats, name)
    if len(beats) and np.isnan(values).all():
        raise NotEnoughDataError(f"these beats carry no {what}")
    crests_s = field(beats, "crest_ms") / 1000
    at_s = np.where(np.isnan(crests_s), times_s(beats), crests_s)
    kept = np.flatnonzero(~mad_outliers(values, 5.0, neighbours=51))
    kept = kept[np.unique(at_s[kept], return_index=True)[1]]
    require_count(len(kept), MIN_INTERVALS, f"trusted values of {what}")
    joined = np.diff(at_s[kept]) < 1.5 * field(beats, "interval_ms")[kept[1:]] / 1000
    return splined(at_s[kept], values[kept], joined, RATE_HZ)
