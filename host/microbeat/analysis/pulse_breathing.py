"""Breathing from the pulse rate, after Xu et al."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from microbeat.analysis.breathing_peak import breathing_peak
from microbeat.analysis.intervals import normal_intervals
from microbeat.analysis.series import Series, splined
from microbeat.analysis.shortage import NotEnoughDataError, attempt, require_count
from microbeat.analysis.spectra import Band, welch
from microbeat.analysis.timeline import Floats
from microbeat.errors import InputError
from microbeat.events import Event

_RATE_HZ = 10.0
_SHORTEST_S = 30.0
_FAINTEST_PER_MIN = 0.05
_SEARCH_HZ = (0.06, 0.75)
# The band reaches this factor to each side of the peak, which leaves the overtone out.
_BAND_RATIO = 1.6


@dataclass(frozen=True, eq=False)
class BreathingWave:
    """The pulse rate and its breathing component at 10 Hz, both in beats a minute."""

    pulse_rate: Series
    wave: Series
    breaths_s: Floats
    """The crests of the wave."""
    breath_rate: float
    """Breaths a minute, from the mean time between crests."""
    band_hz: Band = (0.1, 0.4)


def breathing_wave(
    events: Sequence[Event], site: int | None = None, band_hz: Band | None = None
) -> BreathingWave:
    """Spline the beat-by-beat rate, and band-pass it with no delay.

    Without `band_hz`, the band is laid around the breathing peak of the rate's spectrum.

    >>> import numpy as np
    >>> from microbeat.analysis import events_from_times
    >>> steady = np.arange(0, 120, 0.8)
    >>> beats = events_from_times(steady + 0.03 * np.sin(2 * np.pi * 0.25 * steady))
    >>> round(breathing_wave(beats).breath_rate)
    15
    """
    if band_hz is not None and not 0 < band_hz[0] < band_hz[1] < _RATE_HZ / 2:
        raise InputError(f"band_hz must rise from above 0 to below {_RATE_HZ / 2:g} Hz: {band_hz}")
    intervals = normal_intervals(events, site)
    middles_s = np.maximum.accumulate(intervals.ends_s - intervals.lengths_ms / 2000)
    if not (np.diff(middles_s) > 0).all():
        raise NotEnoughDataError("the intervals overlap each other")
    rate = splined(middles_s, 60_000 / intervals.lengths_ms, intervals.joined, _RATE_HZ)
    spectrum = welch(rate, 60.0, _SHORTEST_S)
    if spectrum.power(*(band_hz or _SEARCH_HZ)) < _FAINTEST_PER_MIN**2:
        raise NotEnoughDataError("the pulse rate hardly varies")
    # Band-passed noise looks like breathing too, so ask for a peak before counting crests.
    if band_hz is None:
        highest_hz = min(_SEARCH_HZ[1], 500 / float(np.median(intervals.lengths_ms)))
        peak_hz = breathing_peak(spectrum, (_SEARCH_HZ[0], highest_hz), events)
        band_hz = (peak_hz / _BAND_RATIO, peak_hz * _BAND_RATIO)
    else:
        spectrum.peak_hz(0.8 * band_hz[0], 1.1 * band_hz[1])

    band_pass = signal.butter(2, band_hz, "bandpass", fs=_RATE_HZ, output="sos")
    wave = np.full(len(rate.values), np.nan)
    breaths: list[float] = []
    periods: list[float] = []
    for part in rate.stretches():
        if part.stop - part.start < _SHORTEST_S * _RATE_HZ:
            continue
        wave[part] = signal.sosfiltfilt(
            band_pass, rate.values[part], padtype="even", padlen=int(_SHORTEST_S * _RATE_HZ) - 1
        )
        crests = part.start + _crests(wave[part], band_hz[1])
        holes = np.cumsum(~rate.measured)[crests]
        breaths += rate.times_s[crests[rate.measured[crests]]].tolist()
        periods += np.diff(rate.times_s[crests])[np.diff(holes) == 0].tolist()
    require_count(len(periods), 3, "whole breaths in the pulse rate")
    return BreathingWave(
        rate, replace(rate, values=wave), np.array(breaths), 60 / float(np.mean(periods)), band_hz
    )


def breathing_by_site(
    events: Sequence[Event], band_hz: Band | None = None
) -> dict[int, BreathingWave | NotEnoughDataError]:
    """A wave, or the reason for none, for each input column that has `pulse` events."""
    sites = sorted({e.channel for e in events if e.kind == "pulse" and e.channel is not None})
    return {site: attempt(breathing_wave, events, site, band_hz) for site in sites}


def _crests(wave: Floats, high_hz: float) -> np.ndarray:
    typical = np.median(np.abs(wave))
    crests, _ = signal.find_peaks(
        wave, height=0, prominence=typical / 2, distance=max(1, _RATE_HZ / high_hz / 2), wlen=601
    )
    return np.asarray(crests)
