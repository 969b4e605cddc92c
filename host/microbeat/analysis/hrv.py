"""Heart-rate variability on normal, trusted intervals, with the indices of Igasaki et al.

>>> import numpy as np
>>> from microbeat.analysis import events_from_times
>>> intervals_s = 0.8 + 0.04 * np.sin(2 * np.pi * 0.2 * 0.8 * np.arange(400))
>>> beats = events_from_times(np.cumsum(intervals_s))
>>> round(sdnn_ms(beats)), round(cvnn_pct(beats), 1), round(rmssd_ms(beats))
(28, 3.5, 27)
>>> round(hf_ms2(beats), -1), lf_hf(beats) < 0.01
(800.0, True)
"""

from collections.abc import Callable, Sequence

import numpy as np

from microbeat.analysis.intervals import normal_intervals, trusted_intervals
from microbeat.analysis.series import splined
from microbeat.analysis.shortage import NotEnoughDataError, require_count
from microbeat.analysis.spectra import Spectrum, welch
from microbeat.analysis.timeline import between
from microbeat.events import Event

Statistic = Callable[[Sequence[Event]], float]

LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.4)
_WINDOW_S = 120.0
_SHORTEST_FOR_HF_S = 60.0
# Below this a figure is rounding noise, and dividing by it would invent a ratio.
_NOTHING = 1e-6


def mean_heart_rate(events: Sequence[Event]) -> float:
    """Beats a minute, from the mean interval. Premature beats count too."""
    return float(60_000 / trusted_intervals(events, least=5).lengths_ms.mean())


def sdnn_ms(events: Sequence[Event]) -> float:
    """The standard deviation of the intervals."""
    return float(normal_intervals(events).lengths_ms.std(ddof=1))


def cvnn_pct(events: Sequence[Event]) -> float:
    """SDNN as a percentage of the mean interval."""
    lengths = normal_intervals(events).lengths_ms
    return float(100 * lengths.std(ddof=1) / lengths.mean())


def rmssd_ms(events: Sequence[Event]) -> float:
    """The root mean square of successive differences. None is taken across a hole."""
    intervals = normal_intervals(events)
    steps = np.diff(intervals.lengths_ms)[intervals.joined]
    require_count(len(steps), 20, "pairs of successive trusted intervals")
    return float(np.sqrt(np.mean(steps**2)))


def interval_spectrum(events: Sequence[Event]) -> Spectrum:
    """The spectrum of the intervals, splined at 4 Hz, in ms²/Hz. It takes 60 s."""
    return _spectrum(events, _SHORTEST_FOR_HF_S)


def lf_ms2(events: Sequence[Event]) -> float:
    """The power from 0.04 to 0.15 Hz. It takes 120 s."""
    return _spectrum(events, _WINDOW_S).power(*LF_HZ)


def hf_ms2(events: Sequence[Event]) -> float:
    """The power from 0.15 to 0.4 Hz. It takes 60 s."""
    return interval_spectrum(events).power(*HF_HZ)


def lf_hf(events: Sequence[Event]) -> float:
    """LF over HF."""
    spectrum = _spectrum(events, _WINDOW_S)
    if spectrum.power(*HF_HZ) < _NOTHING:
        raise NotEnoughDataError("the intervals have no HF power to divide by")
    return spectrum.power(*LF_HZ) / spectrum.power(*HF_HZ)


HRV_INDICES: tuple[Statistic, ...] = (sdnn_ms, cvnn_pct, rmssd_ms, lf_ms2, hf_ms2, lf_hf)


def error_ratio_pct(index: Statistic, events: Sequence[Event], reference: Sequence[Event]) -> float:
    """How far an index is from the reference's, as a percentage of the reference's.

    Both count from the later first trusted interval to the earlier last one. In between, the
    reference keeps the intervals that `events` withheld, so withholding is not free.

    >>> from microbeat.analysis import events_from_times
    >>> true = events_from_times([k + 0.020 * (k % 2) for k in range(100)])
    >>> found = events_from_times([k + 0.022 * (k % 2) for k in range(100)])
    >>> round(error_ratio_pct(rmssd_ms, found, true))
    10
    """
    found, true = (index(part) for part in shared_span(events, reference))
    if abs(true) < _NOTHING:
        raise NotEnoughDataError("the reference's value is zero")
    return 100 * abs(found - true) / abs(true)


def shared_span(
    events: Sequence[Event], reference: Sequence[Event]
) -> tuple[list[Event], list[Event]]:
    found = normal_intervals(events)
    try:
        true = normal_intervals(reference)
    except NotEnoughDataError as shortage:
        raise NotEnoughDataError(f"in the reference, {shortage.reason}") from None
    margin_s = float(np.median(true.lengths_ms)) / 2000
    start = max(found.starts_s[0], true.starts_s[0]) - margin_s
    end = min(found.ends_s[-1], true.ends_s[-1]) + margin_s
    return between(events, start, end), between(reference, start, end)


def _spectrum(events: Sequence[Event], shortest_s: float) -> Spectrum:
    intervals = normal_intervals(events)
    series = splined(intervals.ends_s, intervals.lengths_ms, intervals.joined, 4.0)
    # At half, a burst would count by where it happens to fall between two windows.
    return welch(series, _WINDOW_S, shortest_s, overlap=0.75)
