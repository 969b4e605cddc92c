"""Synthetic recordings whose beat and breath times are known.

>>> made = simulate("pulse", seconds=60, rate_hz=100, heart_rate=[(0, 60), (60, 90)])
>>> made.samples.shape, 72 <= len(made.beats_s) <= 78
((6000, 1), True)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from microbeat.errors import InputError
from microbeat.simulate import sensors, speckle
from microbeat.simulate.machines import MACHINES
from microbeat.simulate.rhythm import (
    RHYTHMS,
    Floats,
    Rate,
    Spans,
    beat,
    breathe,
    rate_course,
    upset,
)
from microbeat.simulate.scene import Scene

__all__ = ["KINDS", "MACHINES", "RHYTHMS", "Simulation", "simulate"]


class _Defaults(NamedTuple):
    channels: int
    max_channels: int
    amplitude: float
    offset: int
    noise: float
    baseline_modulation: float
    second_wave: float


_DEFAULTS = {
    "ecg": _Defaults(1, 1, 1000, 2048, 0.02, 0.1, 0.3),
    "pulse": _Defaults(1, 3, 2000, 30000, 0.01, 0.2, 0.35),
    "piezo": _Defaults(2, 4, 500, 32768, 0.05, 5.0, 0.1),
    "imu": _Defaults(6, 6, 200, 0, 0.08, 2.0, 0.3),
    "breath": _Defaults(1, 4, 4000, 20000, 0.01, 0.0, 0.0),
    "speckle": _Defaults(1, 1, 0, 0, 0.015, 5.0, 0.1),
}
KINDS = tuple(_DEFAULTS)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A synthetic recording and its truth. Times count from the first sample."""

    samples: NDArray[Any]
    """Counts, as int32 (samples, channels); for `speckle`, uint8 (frames, rows, columns)."""
    rate_hz: float
    beats_s: Floats
    """R waves, steepest rises of the first site's pulse, or J waves."""
    breaths_s: Floats
    """Ends of inspiration."""
    apnoeas_s: list[tuple[float, float]]
    """Start and length of each hold, from the end of one breath to the onset of the next."""


def simulate(
    kind: str,
    *,
    seconds: float,
    rate_hz: float,
    channels: int | None = None,
    heart_rate: Rate = 66.0,
    breath_rate: Rate = 15.0,
    rhythm: str = "sinus",
    machine: str | None = None,
    machine_size: float = 1.0,
    noise: float | None = None,
    movements: Spans = (),
    apnoeas: Spans = (),
    absences: Spans = (),
    postures: Sequence[float] = (),
    sinus_arrhythmia: float = 0.04,
    amplitude_modulation: float = 0.1,
    baseline_modulation: float | None = None,
    variability: float = 0.015,
    second_wave: float | None = None,
    derivative: bool = False,
    amplitude: float | None = None,
    frame_size: int = 32,
    seed: int = 0,
) -> Simulation:
    """Make a recording. The same arguments give the same samples; None means the kind's default.

    Args:
        kind: `ecg`, `pulse`, `piezo`, `imu`, `breath` or `speckle`.
        channels: pulse sites (each 40 ms after the last), films, axes or belts.
        heart_rate: a minute, or (second, rate) points that are joined by straight lines.
        breath_rate: likewise.
        rhythm: `sinus`; `paced`, whose intervals do not vary; `early_beats`, one in nine;
            `bigeminy`, with every second beat early; `dropped_beats`, one in nine; or
            `fibrillation`. Only the times change: each beat keeps its shape.
        machine: a `fan`, two `fans`, a lamp's `flicker` or a `pump`, felt on every channel.
        machine_size: the machine's height, in heights of the main wave.
        noise: white noise's RMS, as a share of the main wave's height (or of the mean grey).
        movements: (start, length) in seconds of each burst of motion.
        apnoeas: (start, length) of each hold. It starts once the current breath is out.
        absences: (start, length) of each stretch with nobody on the sensor.
        postures: seconds at which a `piezo`, `imu` or `speckle` beat takes a new shape.
        sinus_arrhythmia: the share by which breathing swings the heart rate either way.
        amplitude_modulation: the share by which breathing swings a beat's height either way.
        baseline_modulation: a breath's height in the signal, in heights of a beat.
        variability: random variation of the heart rate, as a share; breaths vary twice as much.
        second_wave: the relative height of the T wave, diastolic wave or second heart sound.
        derivative: give the pulse's derivative, as a piezo sensor does.
        amplitude: the main wave's height in counts.
        frame_size: the side of a `speckle` frame in pixels.
    """
    if kind not in _DEFAULTS:
        raise InputError(f"cannot simulate {kind!r}; the kinds are {', '.join(KINDS)}")
    usual = _DEFAULTS[kind]
    channels = usual.channels if channels is None else channels
    if not 1 <= channels <= usual.max_channels:
        raise InputError(f"{kind} has 1 to {usual.max_channels} channels, not {channels}")
    if not (rate_hz > 0 and 2 <= seconds * rate_hz < np.inf):
        raise InputError(f"{seconds} s at {rate_hz} Hz is not a recording of 2 samples or more")
    if frame_size < 1:
        raise InputError(f"frame_size must be at least 1, not {frame_size}")
    if rhythm not in RHYTHMS:
        raise InputError(f"unknown rhythm {rhythm!r}; the rhythms are {', '.join(RHYTHMS)}")
    if machine is not None and machine not in MACHINES:
        raise InputError(f"unknown machine {machine!r}; the machines are {', '.join(MACHINES)}")
    if machine is not None and kind == "speckle":
        raise InputError("a machine cannot be added to speckle frames")
    _check_rate("heart_rate", heart_rate, 20, 300)
    _check_rate("breath_rate", breath_rate, 1, 120)
    _check_spans(movements=movements, apnoeas=apnoeas, absences=absences)

    # Separate streams keep the truth the same whichever sensor watches, however noisily.
    lungs, heart, sensor, hiss, ectopy, motor = np.random.default_rng(seed).spawn(6)
    breathing = breathe(seconds, breath_rate, apnoeas, variability, lungs)
    swing, wander = (0.0, 0.0) if rhythm == "paced" else (sinus_arrhythmia, variability)
    beats_s = upset(beat(seconds, heart_rate, breathing, swing, wander, heart), rhythm, ectopy)
    sizes = 1 - amplitude_modulation * (2 * breathing.volume(beats_s) - 1)
    scene = Scene(
        times_s=np.arange(round(seconds * rate_hz)) / rate_hz,
        rate_hz=rate_hz,
        beats_s=beats_s,
        beat_sizes=sizes * np.exp(variability * heart.normal(size=len(beats_s))),
        breathing=breathing,
        movements=movements,
        absences=absences,
        postures_s=np.sort(np.array(postures, dtype=float)),
        baseline_modulation=_or(baseline_modulation, usual.baseline_modulation),
        second_wave=_or(second_wave, usual.second_wave),
        derivative=derivative,
        random=sensor,
    )
    noise = _or(noise, usual.noise)
    samples: NDArray[Any]
    if kind == "speckle":
        samples = speckle.frames(scene, frame_size, noise)
    else:
        signal = getattr(sensors, kind)(scene, channels)
        if machine is not None:
            felt = machine_size * MACHINES[machine](scene.times_s, motor)
            signal += np.outer(felt, motor.uniform(0.5, 1, channels))
        signal += noise * hiss.standard_normal(signal.shape)
        counts = np.rint(usual.offset + _or(amplitude, usual.amplitude) * signal)
        samples = np.clip(counts, -(2**24), 2**24).astype(np.int32)
    return Simulation(
        samples,
        rate_hz,
        _recorded(beats_s, seconds, absences),
        _recorded(breathing.peaks_s, seconds, absences),
        [hold for hold in breathing.holds_s if hold[0] < seconds],
    )


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _recorded(times_s: Floats, seconds: float, absences: Spans) -> Floats:
    seen = (times_s >= 0) & (times_s < seconds)
    for start_s, length_s in absences:
        seen &= (times_s < start_s) | (times_s >= start_s + length_s)
    return times_s[seen]


def _check_rate(name: str, rate: Rate, lowest: int, highest: int) -> None:
    try:
        times_s, rates = rate_course(rate)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a list of (second, rate)") from None
    if not (len(rates) and np.all((rates >= lowest) & (rates <= highest))):
        raise InputError(f"{name} must lie between {lowest} and {highest} a minute")
    if not np.all(np.diff(times_s) >= 0):
        raise InputError(f"the points of {name} must be in time order")


def _check_spans(**named: Spans) -> None:
    for name, spans in named.items():
        if not all(np.shape(span) == (2,) and span[0] >= 0 and span[1] > 0 for span in spans):
            raise InputError(f"{name} must be a list of (start, length) in seconds")
