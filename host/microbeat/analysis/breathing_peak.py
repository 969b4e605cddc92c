"""Which peak in a spectrum of the beats is the breathing, and how often it is found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from microbeat.analysis.shortage import NotEnoughDataError, attempt, require_count
from microbeat.analysis.spectra import Band, Spectrum
from microbeat.analysis.timeline import field, of_kind
from microbeat.errors import InputError
from microbeat.events import Event

SUCCESS_HZ = 0.03
_NEAR_SHARE = 0.15


@dataclass(frozen=True)
class PeakSuccess:
    cases: int
    successes: int
    success_pct: float
    rms_error_hz: float | None
    """Of the successes."""


def median_breath_rate(events: Sequence[Event]) -> float:
    """Breaths a minute, from the `status` events."""
    rates = field(of_kind(events, "status"), "breath_rate")
    rates = rates[np.isfinite(rates)]
    require_count(len(rates), 15, "seconds with a breathing rate")
    return float(np.median(rates))


def breathing_peak(spectrum: Spectrum, band_hz: Band, events: Sequence[Event]) -> float:
    """The band's highest peak, or the highest near the breath rate if the events give one.

    Waves of blood pressure near 0.1 Hz often outgrow the breathing.
    """
    rate = attempt(median_breath_rate, events)
    if isinstance(rate, NotEnoughDataError):
        return spectrum.peak_hz(*band_hz)
    rate_hz = rate / 60
    if not band_hz[0] <= rate_hz <= band_hz[1]:
        raise NotEnoughDataError(
            f"breathing at {rate:.0f} a minute lies outside {band_hz[0]:.2g} to {band_hz[1]:.2g} Hz"
        )
    reach_hz = max(SUCCESS_HZ, _NEAR_SHARE * rate_hz)
    try:
        return spectrum.peak_hz(*band_hz, (rate_hz - reach_hz, rate_hz + reach_hz))
    except NotEnoughDataError as shortage:
        raise NotEnoughDataError(
            f"{shortage.reason}, around the breath rate of {rate:.0f} a minute"
        ) from None


def peak_success(
    peaks_hz: Sequence[float | NotEnoughDataError | None], true_hz: Sequence[float]
) -> PeakSuccess:
    """The success rate of Cajal et al.: the share of peaks less than 0.03 Hz from the pace.

    A case without a peak is a failure.

    >>> peak_success([0.1, 0.21, 0.1, None], [0.1, 0.2, 0.3, 0.3]).success_pct
    50.0
    """
    if len(peaks_hz) != len(true_hz):
        raise InputError(f"there are {len(peaks_hz)} peaks for {len(true_hz)} true rates")
    require_count(len(true_hz), 1, "cases with a known pace")
    found = np.array([None if isinstance(p, NotEnoughDataError) else p for p in peaks_hz], float)
    errors = found - np.asarray(true_hz, float)
    hits = errors[np.abs(errors) < SUCCESS_HZ]
    rms = float(np.sqrt(np.mean(hits**2))) if len(hits) else None
    return PeakSuccess(len(errors), len(hits), 100 * len(hits) / len(errors), rms)
