"""Lining a motion sensor up with an ECG, after Mozzini et al."""

from bisect import insort
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal
from scipy.ndimage import uniform_filter1d

from microbeat.analysis.shortage import NotEnoughDataError, require_count
from microbeat.analysis.timeline import Floats, of_kind, times_s
from microbeat.errors import InputError
from microbeat.events import Event

_GRID_HZ = 1000
_JUMP_S = 1.0
_JUMP_OVER_REST = 8.0
_JUMP_OVER_OTHERS = 1.5


def jump_offset_s(
    first: ArrayLike,
    first_rate_hz: float,
    second: ArrayLike,
    second_rate_hz: float,
    *,
    within_s: float = 60.0,
) -> float:
    """The seconds to add to the second device's times to put them on the first's clock.

    Each takes accelerometer samples, 1-D or (samples, axes), in any unit and orientation, with
    one jump in their first `within_s`. The jumps' envelopes are matched by cross-correlation.

    >>> def jump(at_s, rate_hz):
    ...     t = np.arange(0, 20, 1 / rate_hz)
    ...     return np.exp(-(((t - at_s) / 0.1) ** 2)) + 0.01 * np.sin(40 * t)
    >>> round(jump_offset_s(jump(7.25, 100), 100, jump(4.0, 208), 208), 2)
    3.25
    """
    first_s, first_shape = _jump(first, first_rate_hz, within_s, "first")
    second_s, second_shape = _jump(second, second_rate_hz, within_s, "second")
    lags = signal.correlation_lags(len(first_shape), len(second_shape))
    lag = lags[signal.correlate(first_shape, second_shape).argmax()]
    return float(first_s - second_s + lag / _GRID_HZ)


def _jump(samples: ArrayLike, rate_hz: float, within_s: float, which: str) -> tuple[float, Floats]:
    """The time of the largest movement, and its envelope at 1 kHz."""
    if not rate_hz > 0:
        raise InputError(f"the {which} device's rate must be positive, not {rate_hz}")
    start = np.asarray(samples)[: round(within_s * rate_hz)].astype(float)
    require_count(int(len(start) / rate_hz), 5, f"seconds from the {which} device")
    axes = start.reshape(len(start), -1)
    axes = axes[:, np.isfinite(axes).any(axis=0)]
    axes = np.nan_to_num(axes - np.nanmedian(axes, axis=0))
    # Less its running mean, so that sitting down, which turns gravity, is no jump.
    axes -= uniform_filter1d(axes, 2 * round(rate_hz * _JUMP_S) + 1, axis=0)
    envelope = np.linalg.norm(axes, axis=1)
    at_s = np.arange(len(envelope)) / rate_hz
    peak = envelope.argmax()
    if envelope[peak] <= _JUMP_OVER_REST * np.median(envelope):
        raise NotEnoughDataError(f"the {which} device shows no jump in its first {within_s:g} s")
    others = np.where(np.abs(at_s - at_s[peak]) > 2 * _JUMP_S, envelope, 0)
    if envelope[peak] < _JUMP_OVER_OTHERS * others.max():
        raise NotEnoughDataError(
            f"the {which} device shows like movements at {at_s[peak]:.1f} s "
            f"and {at_s[others.argmax()]:.1f} s"
        )
    around = at_s[peak] + np.arange(-2 * _JUMP_S, 2 * _JUMP_S, 1 / _GRID_HZ)
    return float(at_s[peak]), np.interp(around, at_s, envelope**2, left=0, right=0)


def valid_j_waves(events: Sequence[Event], r_peaks_s: ArrayLike) -> list[Event]:
    """The events, less the beats that an ECG on the same clock does not bear out.

    One beat between two R peaks is valid. Of two, the one whose delay is nearer the median of the
    earlier delays is kept. Of more, none is. An interval remains only between valid beats of
    successive heart cycles.

    >>> from microbeat.analysis import events_from_times
    >>> found = events_from_times([0.2, 1.2, 1.6, 2.2, 3.1, 3.3, 3.7, 4.2])
    >>> [(e.t_ms, e.interval_ms) for e in valid_j_waves(found, range(6))]
    [(200.0, None), (1200.0, 1000.0), (2200.0, 1000.0), (4200.0, None)]
    """
    r_peaks = np.unique(np.asarray(r_peaks_s, float))
    require_count(len(r_peaks), 2, "R peaks")
    beats = of_kind(events, "beat")
    at_s = times_s(beats)
    firsts = np.searchsorted(at_s, r_peaks)
    delays: list[float] = []
    valid: list[Event] = []
    before: int | None = None
    for r_peak, first, stop in zip(r_peaks, firsts, firsts[1:], strict=False):
        if stop - first == 1:
            chosen = first
        elif stop - first == 2 and delays:
            median = (delays[len(delays) // 2] + delays[(len(delays) - 1) // 2]) / 2
            chosen = first + np.abs(at_s[first:stop] - r_peak - median).argmin()
        else:
            before = None
            continue
        beat = beats[chosen]
        if before is None or beat.interval_ms is None:
            beat = replace(beat, interval_ms=None)
        elif before != chosen - 1:
            beat = replace(beat, interval_ms=beat.t_ms - beats[before].t_ms)
        valid.append(beat)
        insort(delays, at_s[chosen] - r_peak)
        before = chosen
    return sorted([*valid, *(e for e in events if e.kind != "beat")], key=lambda e: e.t_ms)
