"""Steady tones in a signal: lines that stand alone in its spectrum, unlike a heart's comb."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from microbeat.mains import MAINS_HZ, folded_hz

_SEGMENT_S = 8
_LOWEST_HZ = 3.7
_NEAR_HZ = 5
_ALONE = 12
_PURE = 200
_CLEAR_LINE, _ABOVE_OVERTONES_HZ = 10, 20
_NOTCH_HZ = 0.4
_LEAST_SIZE = 0.15


class Tone(NamedTuple):
    hz: float
    size: float
    """Its RMS, over that of everything else above 1 Hz."""


def tones_in(values: np.ndarray, rate_hz: float) -> list[Tone]:
    """The strongest first."""
    segment = min(round(_SEGMENT_S * rate_hz), len(values) // 2 * 2)
    if segment < 2 * rate_hz or segment < 16:
        return []
    if flicker := _flicker(values, rate_hz):
        return [flicker]
    hz, power = signal.welch(values, rate_hz, nperseg=segment, average="median")
    peaks = signal.find_peaks(np.append(power, 0), distance=3)[0]
    lines = []
    for peak in peaks[np.argsort(-power[peaks])][:40]:
        # Two machines may run side by side, so the line is compared with the third strongest.
        near = np.sort(power[peaks[np.abs(hz[peaks] - hz[peak]) < _NEAR_HZ]])[::-1]
        flanks = np.take(power, [peak - 4, peak + 4], mode="clip")[: 1 + (peak + 4 < len(power))]
        third = near[2] if len(near) > 2 else 0
        if hz[peak] > _LOWEST_HZ and power[peak] > _ALONE * max(third, flanks.min()):
            lines.append(slice(peak - 3, peak + 4))
    rest = np.where(hz > 1, power, 0)
    for line in lines:
        rest[line] = 0
    floor = max(rest.sum(), 1e-12 * power.sum())
    found = (
        Tone(float(np.average(hz[line], weights=power[line])), (power[line].sum() / floor) ** 0.5)
        for line in lines
    )
    return [tone for tone in found if tone.size > _LEAST_SIZE]


def faint_lines_hz(values: np.ndarray, rate_hz: float) -> list[float]:
    """Narrow lines above a heartbeat's overtones, however small. The clearest first."""
    segment = round(_SEGMENT_S * rate_hz)
    if len(values) < 2 * segment or rate_hz < 2 * _ABOVE_OVERTONES_HZ:
        return []
    hz, power = signal.welch(values, rate_hz, nperseg=segment, nfft=4 * segment, average="median")
    # Against the upper quartile around it, which a comb's other teeth would raise.
    around = ndimage.percentile_filter(power[::4], 75, 8 * _NEAR_HZ, mode="mirror")
    clearness = power / (np.repeat(around, 4)[: len(power)] + 1e-12 * power.max() + 1e-300)
    peaks = signal.find_peaks(clearness, _CLEAR_LINE, distance=64)[0]
    peaks = peaks[(hz[peaks] > _ABOVE_OVERTONES_HZ) & (hz[peaks] < 0.49 * rate_hz)]
    return [float(hz[peak]) for peak in peaks[np.argsort(-clearness[peaks])]]


def _flicker(values: np.ndarray, rate_hz: float) -> Tone | None:
    """A tone at a heart's rate counts only if it is all there is, since a pulse has overtones."""
    hz, power = signal.periodogram(values, rate_hz, "hann", detrend="linear")
    power[hz < 0.15] = 0
    line = np.abs(np.arange(len(hz)) - power.argmax()) <= 3
    rest = max(power[~line].sum(), 1e-12 * power.sum())
    is_pure = 0.7 < hz[power.argmax()] <= _LOWEST_HZ and power[line].sum() > _PURE * rest
    return Tone(hz[power.argmax()], (power[line].sum() / rest) ** 0.5) if is_pure else None


def without_tones(values: np.ndarray, rate_hz: float) -> np.ndarray:
    if not (tones := tones_in(values, rate_hz)):
        return values
    # A mirror image at both ends keeps the signal's drift from ringing.
    spectrum = np.fft.rfft(np.concatenate([values, values[::-1]]))
    hz = np.fft.rfftfreq(2 * len(values), 1 / rate_hz)
    for tone in tones:
        spectrum *= 1 - np.exp(-(((hz - tone.hz) / _NOTCH_HZ) ** 4))
    return np.fft.irfft(spectrum)[: len(values)]


def mains_of(hz: float, rate_hz: float) -> int:
    """The mains frequency that it may be, or be a harmonic of, after sampling. Else 0."""
    for harmonic in (1, 2, 3):
        for mains_hz in MAINS_HZ:
            true_hz = harmonic * mains_hz
            seen_hz = folded_hz(true_hz, rate_hz)
            # Far more lines lie near some folded harmonic by chance.
            slack_hz = 0.02 * true_hz if seen_hz == true_hz else 0.25 / harmonic
            if abs(hz - seen_hz) <= slack_hz and (harmonic == 1 or seen_hz > 20):
                return mains_hz
    return 0
