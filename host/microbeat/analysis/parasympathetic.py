"""Parasympathetic power in a band that follows the breathing, after Cajal et al.

>>> import numpy as np
>>> from microbeat.analysis import events_from_times
>>> steady = np.arange(0, 300, 0.8)
>>> beats = events_from_times(steady + 0.03 * np.sin(2 * np.pi * 0.2 * steady))
>>> round(breathing_peak_hz(beats), 2)
0.2
>>> found = guided_hf_power(beats, "fixed")
>>> round(found.low_hz, 2), round(found.high_hz, 2), round(found.power, 2)
(0.15, 0.25, 1.0)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from microbeat.analysis.breathing_peak import breathing_peak
from microbeat.analysis.modulation import pulse_rate_variability, slope_transit_series
from microbeat.analysis.series import overlap
from microbeat.analysis.shortage import NotEnoughDataError
from microbeat.analysis.spectra import Band, Spectrum, coherence, noise_coherence, welch
from microbeat.analysis.timeline import Floats
from microbeat.errors import InputError
from microbeat.events import Event

Source = Literal["pulse_rate", "slope_transit"]
Window = Literal["fixed", "half_power", "coherence"]

BREATHING_HZ = (0.05, 0.4)
TOTAL_HZ = (0.03, 0.4)
_WINDOW_S = 60.0
# A phase labelled as one minute holds a little less than that of whole intervals.
_SHORTEST_S = 50.0
_FIXED_WIDTH_HZ = 0.1
_NARROWEST_HZ = 0.015
# The least RMS that the events' steps of 0.1 ms could not make: a share, and ms.
_FAINTEST = {"pulse_rate": 5e-4, "slope_transit": 0.1}


@dataclass(frozen=True)
class GuidedPower:
    peak_hz: float
    low_hz: float
    high_hz: float
    power: float
    """The window's share of the power from 0.03 to 0.4 Hz."""


@dataclass(frozen=True, eq=False)
class Coherence:
    frequency_hz: Floats
    values: Floats
    threshold: float
    """What white noise passes at 5 % of the frequencies."""


def modulation_spectrum(
    events: Sequence[Event], source: Source = "pulse_rate", site: int | None = None
) -> Spectrum:
    """The Welch spectrum of either series, from Hamming windows of 60 s."""
    if source not in get_args(Source):
        raise InputError(f"source is {source!r}; choose from {', '.join(get_args(Source))}")
    make = pulse_rate_variability if source == "pulse_rate" else slope_transit_series
    spectrum = welch(make(events, site), _WINDOW_S, _SHORTEST_S)
    if spectrum.power(*TOTAL_HZ) < _FAINTEST[source] ** 2:
        raise NotEnoughDataError(f"the {source.replace('_', ' ')} hardly varies")
    return spectrum


def breathing_peak_hz(
    events: Sequence[Event], source: Source = "pulse_rate", site: int | None = None
) -> float:
    """The highest peak of `modulation_spectrum` between 0.05 and 0.4 Hz.

    If `status` events give a breath rate, the peak must lie near it. Pass the beats alone for the
    paper's unguided search.
    """
    return breathing_peak(modulation_spectrum(events, source, site), BREATHING_HZ, events)


def modulation_coherence(
    events: Sequence[Event], site: int | None = None, *, seed: int = 0
) -> Coherence:
    """The coherence of pulse-rate variability with slope transit time. It takes about 90 s."""
    rate, transit = overlap(
        pulse_rate_variability(events, site), slope_transit_series(events, site)
    )
    frequency, values = coherence(rate, transit, _WINDOW_S)
    return Coherence(frequency, values, noise_coherence(rate, _WINDOW_S, seed))


def guided_hf_power(
    events: Sequence[Event], window: Window = "fixed", site: int | None = None, *, seed: int = 0
) -> GuidedPower:
    """Normalised power of the pulse-rate variability in a window around the breathing peak.

    `fixed` is 0.1 Hz wide, `half_power` ends 3 dB below the peak, and `coherence` ends where
    `modulation_coherence` falls to its threshold. All stay within 0.03 to 0.4 Hz.
    """
    if window not in get_args(Window):
        raise InputError(f"window is {window!r}; choose from {', '.join(get_args(Window))}")
    spectrum = modulation_spectrum(events, "pulse_rate", site)
    peak = breathing_peak(spectrum, BREATHING_HZ, events)
    if window == "fixed":
        low, high = peak - _FIXED_WIDTH_HZ / 2, peak + _FIXED_WIDTH_HZ / 2
    elif window == "half_power":
        half = float(np.interp(peak, spectrum.frequency_hz, spectrum.density)) / 2
        low, high = _band_above(spectrum.frequency_hz, spectrum.density, half, peak)
    else:
        shared = modulation_coherence(events, site, seed=seed)
        low, high = _band_above(shared.frequency_hz, shared.values, shared.threshold, peak)
        if high - low < _NARROWEST_HZ:
            raise NotEnoughDataError(
                "pulse rate and slope transit time are coherent over "
                f"less than {_NARROWEST_HZ} Hz around the breathing peak"
            )
    low, high = max(low, TOTAL_HZ[0]), min(high, TOTAL_HZ[1])
    return GuidedPower(peak, low, high, spectrum.power(low, high) / spectrum.power(*TOTAL_HZ))


def _band_above(frequency_hz: Floats, curve: Floats, level: float, around_hz: float) -> Band:
    """Where the curve first falls to `level` on each side of a frequency."""
    centre = int(np.abs(frequency_hz - around_hz).argmin())
    if curve[centre] <= level:
        return around_hz, around_hz

    def crossing(at: Floats, values: Floats) -> float:
        below = np.flatnonzero(values <= level)
        if not len(below):
            return float(at[-1])
        pair = [below[0], below[0] - 1]
        return float(np.interp(level, values[pair], at[pair]))

    return (
        crossing(frequency_hz[centre::-1], curve[centre::-1]),
        crossing(frequency_hz[centre:], curve[centre:]),
    )
