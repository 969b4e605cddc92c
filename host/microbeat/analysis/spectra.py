"""Welch spectra and coherence of series that have holes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal, stats

from microbeat.analysis.series import Series
from microbeat.analysis.shortage import NotEnoughDataError, require_count
from microbeat.analysis.timeline import Floats

Band = tuple[float, float]
Indices = NDArray[np.intp]

_MIN_MEASURED_SHARE = 0.85
_BINS = 2048
_NOISE_RUNS = 100
_PEAK_BY_CHANCE = 0.01


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided power spectral density, from windows of `window_s` that cover `covered_s`."""

    frequency_hz: Floats
    density: Floats
    window_s: float
    covered_s: float

    def power(self, low_hz: float, high_hz: float) -> float:
        """The trapezoidal integral over a band."""
        inside = (self.frequency_hz > low_hz) & (self.frequency_hz < high_hz)
        at = np.concatenate([[low_hz], self.frequency_hz[inside], [high_hz]])
        return float(np.trapezoid(np.interp(at, self.frequency_hz, self.density), at))

    def peak_hz(self, low_hz: float, high_hz: float, within: Band | None = None) -> float:
        """The highest local maximum in a band, if white noise would rarely reach as high.

        `within` narrows the search; the whole band still gives the level of the noise.
        """
        inside = (self.frequency_hz >= low_hz) & (self.frequency_hz <= high_hz)
        if within:
            low_hz, high_hz = max(low_hz, within[0]), min(high_hz, within[1])
        peaks = signal.find_peaks(self.density)[0]
        peaks = peaks[(self.frequency_hz[peaks] >= low_hz) & (self.frequency_hz[peaks] <= high_hz)]
        if len(peaks):
            best = peaks[np.argmax(self.density[peaks])]
            # Half-overlapping Hamming windows are worth about 1.8 independent ones a length.
            noise = stats.gamma(1 + 1.8 * (self.covered_s / self.window_s - 1))
            tries = max((high_hz - low_hz) * self.window_s, 1)
            by_chance = max(noise.isf(_PEAK_BY_CHANCE / tries) / noise.median(), 2.0)
            if self.density[best] > by_chance * np.median(self.density[inside]):
                return float(self.frequency_hz[best])
        raise NotEnoughDataError(f"no peak stands out between {low_hz:.2g} and {high_hz:.2g} Hz")


def welch(
    series: Series, window_s: float, shortest_s: float | None = None, overlap: float = 0.5
) -> Spectrum:
    """Welch's estimate, from Hamming windows that overlap by `overlap` or a little more.

    Where no stretch holds `window_s`, the window shrinks, down to `shortest_s`.
    """
    windows = _windows(series, window_s, shortest_s or window_s, overlap)
    length = windows.shape[1]
    frequency, density = signal.periodogram(
        series.values[windows], series.rate_hz, "hamming", max(_BINS, length), "linear"
    )
    covered_s = len(np.unique(windows)) / series.rate_hz
    return Spectrum(frequency, density.mean(axis=0), length / series.rate_hz, covered_s)


def coherence(first: Series, second: Series, window_s: float) -> tuple[Floats, Floats]:
    """Frequencies and magnitude-squared coherence of two series with the same times and holes."""
    windows = _windows(first, window_s, window_s)
    require_count(len(windows), 3, f"windows of {window_s:g} s for a coherence")
    values = _coherence(first.values[windows], second.values[windows], _BINS)
    return fft.rfftfreq(_BINS, 1 / first.rate_hz), values


def noise_coherence(like: Series, window_s: float, seed: int) -> float:
    """The 95th percentile of the coherence of 100 pairs of white noises, windowed as `like` is."""
    windows = _windows(like, window_s, window_s)
    random = np.random.default_rng(seed)
    found = []
    for _ in range(_NOISE_RUNS):
        first, second = random.standard_normal((2, len(like.values)))
        found.append(_coherence(first[windows], second[windows], windows.shape[1])[2:-2])
    return float(np.percentile(found, 95))


def _coherence(first: Floats, second: Floats, bins: int) -> Floats:
    taper = signal.get_window("hamming", first.shape[1])
    a, b = (fft.rfft((x - x.mean(axis=1, keepdims=True)) * taper, bins) for x in (first, second))
    powers = (np.abs(a) ** 2).sum(axis=0) * (np.abs(b) ** 2).sum(axis=0)
    shared = np.abs((a * b.conj()).sum(axis=0)) ** 2
    return np.divide(shared, powers, out=np.zeros_like(shared), where=powers > 0)


def _windows(series: Series, window_s: float, shortest_s: float, overlap: float = 0.5) -> Indices:
    """The indices of each usable window, one window a row."""
    stretches = series.stretches()
    longest = max((part.stop - part.start for part in stretches), default=0)
    shortest = round(shortest_s * series.rate_hz)
    if longest < shortest:
        raise NotEnoughDataError(
            f"the longest trusted stretch lasts {int(longest / series.rate_hz)} s, "
            f"{shortest_s:g} s needed"
        )
    for length in (min(round(window_s * series.rate_hz), longest), shortest):
        step = length * (1 - overlap)
        starts = [
            # Spread evenly, so that the end of a stretch counts as much as its start.
            np.linspace(part.start, part.stop - length, 1 + int(np.ceil(spare / step)))
            for part in stretches
            if (spare := part.stop - part.start - length) >= 0
        ]
        windows = np.concatenate(starts).round().astype(np.intp)[:, None] + np.arange(length)
        windows = windows[series.measured[windows].mean(axis=1) >= _MIN_MEASURED_SHARE]
        if len(windows):
            return windows
    raise NotEnoughDataError(
        f"trusted beats cover less than {100 * _MIN_MEASURED_SHARE:g} % "
        f"of every window of {shortest_s:g} s"
    )
