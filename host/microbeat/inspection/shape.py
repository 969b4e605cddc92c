"""What kind of sensor a signal is from, by the shape of its usual beat."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from microbeat.inspection.trials import Trial

_BAND_HZ = (0.6, 35)
_SPIKE_S = 0.12
_LEAST_BEATS = 4
_HARMONICS = 44


class Shape(NamedTuple):
    spike: float
    """The share of the beat's squared slope that lies within 120 ms. A QRS holds nearly all."""
    lobes: int
    """The beat's clear peaks. A pulse has one; a body that recoils has several."""
    lowest: float
    """The share of its power in the first two harmonics."""
    above_8_hz: float
    breathing: float
    """The power below 0.7 Hz, over that above."""
    slopes_hz: float
    """The middle frequency of the beat's slope."""

    @property
    def sensor(self) -> str:
        if self.spike > 0.78 and self.above_8_hz > 0.25 and self.lowest > 0.05:
            return "ecg"
        if self.above_8_hz > 0.5:
            return "imu"
        is_one_wave = self.lobes == 1 or self.lowest > 0.7
        return "pulse" if is_one_wave and self.breathing < 10 else "piezo"


def bridged(samples: np.ndarray) -> np.ndarray:
    """With straight lines through what is missing."""
    rows, filled = np.arange(len(samples)), np.zeros(samples.shape)
    for channel, values in enumerate(samples.T):
        if len(known := np.flatnonzero(~np.isnan(values))):
            filled[:, channel] = np.interp(rows, known, values[known])
    return filled


def band(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    """Where heartbeats are."""
    edges_hz = (min(_BAND_HZ[0], 0.2 * rate_hz), min(_BAND_HZ[1], 0.45 * rate_hz))
    sections = signal.butter(3, edges_hz, "bandpass", fs=rate_hz, output="sos")
    padding = min(len(samples) - 1, round(2 * rate_hz))
    return signal.sosfiltfilt(sections, samples - samples[0], axis=0, padlen=padding)


def breathing_share(values: np.ndarray, rate_hz: float) -> float:
    segment = min(round(8 * rate_hz), len(values))
    hz, power = signal.welch(values, rate_hz, nperseg=segment, average="median")
    slow, fast = power[(hz > 0.1) & (hz < 0.7)].sum(), power[(hz >= 0.7) & (hz < 35)].sum()
    return float(slow / fast) if fast else 0.0


def shape_of(trial: Trial) -> Shape | None:
    """Of the channel in which the beat stands out most. None without enough beats."""
    rate_hz, samples = trial.recording.rate_hz, bridged(trial.recording.samples)
    beats = [event for event in trial.events if event.kind == "beat" and event.interval_ms]
    if len(beats) < _LEAST_BEATS:
        return None
    length = round(np.median([beat.interval_ms or 0 for beat in beats]) * rate_hz / 1000)
    starts = [round(beat.t_ms * rate_hz / 1000) - length // 3 for beat in beats]
    starts = [start for start in starts if 0 <= start <= len(samples) - length]
    waves = band(samples, rate_hz)
    cuts = [waves[start : start + length] for start in starts]
    if len(cuts) < _LEAST_BEATS - 2 or not (usual := np.median(cuts, axis=0)).any():
        return None
    channel = int(np.argmax(usual.var(axis=0) / (waves.var(axis=0) + 1e-300)))
    beat = usual[:, channel]
    power, slope = np.abs(np.fft.rfft(beat)[1:]) ** 2, np.diff(beat) ** 2
    hz = np.arange(1, len(power) + 1) * rate_hz / length
    peaks = signal.find_peaks(np.roll(beat, -beat.argmin()), prominence=0.3 * np.ptp(beat))[0]
    return Shape(
        np.convolve(slope, np.ones(round(_SPIKE_S * rate_hz))).max() / slope.sum(),
        len(peaks),
        power[:2].sum() / power.sum(),
        power[hz > 8].sum() / power.sum(),
        breathing_share(samples[:, channel], rate_hz),
        _slopes_hz(samples[:, channel], rate_hz, starts, length),
    )


def _slopes_hz(values: np.ndarray, rate_hz: float, starts: list[int], length: int) -> float:
    beat = np.median([np.diff(values[start : start + length]) for start in starts], axis=0)
    power = np.abs(np.fft.rfft(beat)[1 : _HARMONICS + 1]) ** 2 + 1e-300
    hz = np.arange(1, len(power) + 1) * rate_hz / length
    return float(np.exp(np.average(np.log(hz), weights=power)))
