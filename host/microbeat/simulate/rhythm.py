"""When a synthetic body breathes and when its heart beats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rate = float | Sequence[tuple[float, float]]
Spans = Sequence[tuple[float, float]]

# The body is alive before and after the recording, so that its edges look like its middle.
_MARGIN_S = 3.0
_INSPIRATION_SHARE = 0.42
# An early beat comes this share of a cycle after the one before.
_EARLY_SHARE = 0.65
_ODD_BEAT_EVERY = 9
_FIBRILLATION_SPREAD = 0.25
RHYTHMS = ("sinus", "paced", "early_beats", "bigeminy", "dropped_beats", "fibrillation")


def rate_course(rate: Rate) -> tuple[Floats, Floats]:
    """The times and the rates between which a rate runs in straight lines."""
    points = np.array([(0.0, rate)] if np.ndim(rate) == 0 else rate, dtype=float).reshape(-1, 2)
    return points[:, 0], points[:, 1]


@dataclass(frozen=True)
class Breathing:
    onsets_s: Floats
    lengths_s: Floats
    depths: Floats
    holds_s: list[tuple[float, float]]

    @property
    def peaks_s(self) -> Floats:
        return self.onsets_s + _INSPIRATION_SHARE * self.lengths_s

    def volume(self, times_s: Floats) -> Floats:
        """Air in the lungs: 0 at rest, about 1 at the end of inspiration."""
        cycle = np.maximum(np.searchsorted(self.onsets_s, times_s, side="right") - 1, 0)
        phase = np.clip((times_s - self.onsets_s[cycle]) / self.lengths_s[cycle], 0, 1)
        exhaled = np.maximum(phase - _INSPIRATION_SHARE, 0) / (1 - _INSPIRATION_SHARE)
        # Expiration is passive: quick at first, then tailing off.
        turn = np.minimum(phase / _INSPIRATION_SHARE, 1) + exhaled * (1.25 - 0.25 * exhaled)
        return self.depths[cycle] * (1 - np.cos(np.pi * turn)) / 2


def breathe(
    seconds: float, rate: Rate, holds: Spans, variability: float, random: np.random.Generator
) -> Breathing:
    """A hold begins when the breath that is under way at its start has been let out."""
    course = rate_course(rate)
    waiting = sorted(holds)
    onsets, lengths, held = [], [], []
    now = -_MARGIN_S - random.uniform() * 60 / course[1][0]
    while now < seconds + _MARGIN_S:
        while waiting and waiting[0][0] <= now:
            held.append((now, float(waiting.pop(0)[1])))
            now += held[-1][1]
        length = 60 / float(np.interp(now, *course)) * np.exp(2 * variability * random.normal())
        onsets.append(now)
        lengths.append(length)
        now += length
    depths = np.exp(4 * variability * random.normal(size=len(onsets)))
    return Breathing(np.array(onsets), np.array(lengths), depths, held)


def beat(
    seconds: float,
    rate: Rate,
    breathing: Breathing,
    sinus_arrhythmia: float,
    variability: float,
    random: np.random.Generator,
) -> Floats:
    """Beat times from a pacemaker that integrates its rate, which rises with inspiration."""
    step_s = 0.02
    times = np.arange(-_MARGIN_S, seconds + _MARGIN_S, step_s)
    swing = 2 * breathing.volume(times) - 1
    wander = wobble(times, 0.8, random) + wobble(times, 5.0, random)
    per_second = np.interp(times, *rate_course(rate)) / 60
    per_second *= np.exp(sinus_arrhythmia * swing + variability * wander / np.sqrt(2))
    phase = np.cumsum(per_second) * step_s
    return np.interp(np.arange(random.uniform(), phase[-1]), phase, times)


def upset(beats_s: Floats, rhythm: str, random: np.random.Generator) -> Floats:
    """A pacemaker's beats as another of `RHYTHMS`. All but `dropped_beats` keep the mean rate."""
    if rhythm == "fibrillation":
        cycles = np.exp(_FIBRILLATION_SPREAD * random.uniform(-1.7, 1.7, len(beats_s)))
        counted = np.cumsum(cycles) - cycles[0]
        ordinals = np.arange(len(beats_s))
        return np.interp(counted * ordinals[-1] / counted[-1], ordinals, beats_s)
    every = 2 if rhythm == "bigeminy" else _ODD_BEAT_EVERY
    odd = np.arange(1 + random.integers(every), len(beats_s), every)
    if rhythm == "dropped_beats":
        return np.delete(beats_s, odd)
    moved_s = beats_s.copy()
    if rhythm in ("early_beats", "bigeminy"):
        moved_s[odd] -= (1 - _EARLY_SHARE) * (beats_s[odd] - beats_s[odd - 1])
    return moved_s


def wobble(times_s: Floats, every_s: float, random: np.random.Generator) -> Floats:
    """A smooth random course of about unit size that takes a new value every so often."""
    position = (times_s - times_s[0]) / every_s
    knots = random.normal(size=int(position[-1]) + 4)
    index = position.astype(np.intp)
    x = position - index
    a, b, c, d = (knots[index + k] for k in range(4))
    # A cubic B-spline, whose spectrum ends soon after 1 / (2 every_s).
    spline = a * (1 - x) ** 3 + b * (4 + x * x * (3 * x - 6)) + d * x**3
    return (spline + c * (1 + 3 * x * (1 + x * (1 - x)))) / (6 * 0.69)
