"""The breathing rate from an average of peaked spectra, as Milagro et al. use it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft, signal
from scipy.ndimage import convolve1d, maximum_filter1d

from microbeat.analysis.modulation import RATE_HZ, beat_series, pulse_rate_variability
from microbeat.analysis.series import Series
from microbeat.analysis.shortage import NotEnoughDataError, attempt
from microbeat.analysis.timeline import Floats, field, of_kind, times_s
from microbeat.errors import InputError
from microbeat.events import Event

WINDOW_S = 42
_STEP_S = 5
_SEGMENT_S = 21
_BINS = 1024
_BAND_HZ = (0.08, 0.8)
_NEAR_PEAK_HZ = 0.05
_PEAKED_SHARE = 0.55
_DIP_SHARE = 0.3
_BEHIND_BEST = 0.05
_AVERAGED = 5
_MIN_PEAKED = 3
_MIN_KNOWN_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class SpectralRate:
    """Breaths a minute at the middle of each window; NaN where too few spectra are peaked."""

    times_s: Floats
    breath_rate: Floats


def spectral_breath_rate(samples: ArrayLike, rate_hz: float) -> SpectralRate:
    """The breathing rate of a signal, 1-D or (samples, channels), every 5 s.

    Each channel gives a Welch spectrum of the last 42 s. It is peaked if 55 % of its power from
    0.08 to 0.8 Hz lies within 0.05 Hz of its peak. The most peaked spectra of five successive
    windows are averaged, and the rate is the peak of that average.

    >>> t = np.arange(0, 120, 1 / 25)
    >>> found = spectral_breath_rate(np.sin(2 * np.pi * 0.3 * t), 25)
    >>> round(float(np.median(found.breath_rate)))
    18
    """
    if not rate_hz >= 2 * _BAND_HZ[1]:
        raise NotEnoughDataError(
            f"a rate of {rate_hz} Hz cannot hold breathing up to {_BAND_HZ[1]} Hz"
        )
    table = np.asarray(samples)
    if table.ndim not in (1, 2):
        raise InputError("samples must be 1-D or (samples, channels)")
    _require_window(len(table) / rate_hz)
    columns = table.reshape(len(table), -1).T
    return _track([_at_4_hz(column, rate_hz) for column in columns], 0.0)


def spectral_breath_rate_of_beats(events: Sequence[Event]) -> SpectralRate:
    """The same from the beats alone: their rate, amplitude and slope transit time."""
    rate = pulse_rate_variability(events)
    others = (attempt(beat_series, events, name) for name in ("amplitude", "slope_transit_ms"))
    _require_window(len(rate.values) / RATE_HZ)
    # Rounding to 0.1 ms makes a steady rate wobble in a pattern, which would pass for a peak.
    channels = [rate.values] if np.nanstd(rate.values) > 5e-4 else []
    channels += [
        np.interp(rate.times_s, series.times_s, series.values, np.nan, np.nan)
        for series in others
        if isinstance(series, Series)
    ]
    if not channels:
        raise NotEnoughDataError("the pulse rate hardly varies")
    return _track(channels, float(rate.times_s[0]))


def reported_breath_rate(events: Sequence[Event], spectral: SpectralRate) -> Floats:
    """The mean of the `status` events' rates in each spectral window, for `bland_altman`.

    It is NaN where they give a rate for less than half of the window.
    """
    known = [e for e in of_kind(events, "status") if e.breath_rate]
    sums = np.concatenate([[0], np.cumsum(field(known, "breath_rate"))])
    edges_s = spectral.times_s + np.array([[-WINDOW_S / 2], [WINDOW_S / 2]])
    first, stop = np.searchsorted(times_s(known), edges_s)
    counts = np.where(stop - first >= WINDOW_S / 2, stop - first, np.nan)
    return np.asarray((sums[stop] - sums[first]) / counts)


def _require_window(seconds: float) -> None:
    needed = WINDOW_S + _MIN_PEAKED * _STEP_S
    if seconds < needed:
        raise NotEnoughDataError(f"{int(seconds)} s of signal, {needed} s needed")


def _at_4_hz(column: np.ndarray, rate_hz: float) -> Floats:
    """Means over blocks first, so that a night is filtered at some 20 Hz and not in full."""
    block = max(1, int(rate_hz // 20))
    means = column[: len(column) // block * block].reshape(-1, block).mean(axis=1, dtype=float)
    at_s = (np.arange(len(means)) * block + (block - 1) / 2) / rate_hz
    grid_s = np.arange(0, at_s[-1], 1 / RATE_HZ)
    known = np.isfinite(means)
    if not known.any():
        return np.full(len(grid_s), np.nan)
    filled = np.interp(at_s, at_s[known], means[known])
    filled -= filled[0]
    filled /= np.abs(filled).max() or 1
    if rate_hz / block > RATE_HZ:
        low_pass = signal.butter(6, 1.2, fs=rate_hz / block, output="sos")
        filled = signal.sosfiltfilt(low_pass, filled)
    values = np.interp(grid_s, at_s, filled)
    # One second's worth of lost samples in a row is bridged; more voids the windows that hold it.
    after = np.clip(np.searchsorted(at_s[known], grid_s), 0, known.sum() - 1)
    values[np.abs(at_s[known][after] - grid_s) > 1.0] = np.nan
    # A flat stretch holds only the filter's rounding and ringing.
    moved = maximum_filter1d(means != np.roll(means, 1), int(10 * rate_hz / block))
    values[np.interp(grid_s, at_s, moved) == 0] = np.nan
    return values


def _track(channels: Sequence[Floats], start_s: float) -> SpectralRate:
    frequency = fft.rfftfreq(_BINS, 1 / RATE_HZ)
    band = (frequency >= _BAND_HZ[0]) & (frequency <= _BAND_HZ[1])
    found = [_spectra(channel, band) for channel in channels]
    spectra, peakedness = np.array([f[0] for f in found]), np.array([f[1] for f in found])
    used = peakedness >= np.maximum(_PEAKED_SHARE, peakedness.max(axis=0) - _BEHIND_BEST)
    neighbours = np.ones(_AVERAGED)
    average = convolve1d((spectra * used[..., None]).sum(axis=0), neighbours, 0, mode="constant")
    known = convolve1d(used.any(axis=0).astype(float), neighbours, mode="constant") >= _MIN_PEAKED
    if known.mean() < _MIN_KNOWN_SHARE:
        raise NotEnoughDataError(
            f"{known.sum()} of {len(known)} windows have a peaked spectrum, a tenth needed"
        )
    middles_s = start_s + WINDOW_S / 2 + _STEP_S * np.arange(len(known), dtype=np.float64)
    return SpectralRate(middles_s, np.where(known, 60 * frequency[band][average.argmax(1)], np.nan))


def _spectra(channel: Floats, band: np.ndarray) -> tuple[Floats, Floats]:
    """Each window's spectrum in the band, with a sum of 1, and the share of it near its peak."""
    windows = sliding_window_view(channel, int(WINDOW_S * RATE_HZ))[:: int(_STEP_S * RATE_HZ)]
    whole = np.isfinite(windows).all(axis=1) & (np.ptp(windows, axis=1) > 0)
    frequency, density = signal.welch(
        np.where(whole[:, None], windows, 0),
        RATE_HZ,
        "hann",
        int(_SEGMENT_S * RATE_HZ),
        nfft=_BINS,
        detrend="linear",
    )
    peak = density[:, band].argmax(axis=1)
    peak_hz = frequency[band][peak, None]
    below = (frequency >= _BAND_HZ[0] / 2) & (frequency <= peak_hz)
    # Drift only falls with frequency, and a maximum at the upper edge is the heartbeat's skirt.
    dip = np.where(below, density, np.inf).min(axis=1)
    apart = (dip < _DIP_SHARE * density[:, band].max(axis=1)) & (peak < band.sum() - 1)
    density = density[:, band]
    density /= np.maximum(density.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    share = (density * (np.abs(frequency[band] - peak_hz) <= _NEAR_PEAK_HZ)).sum(axis=1)
    return density, np.where(apart, share, 0)
