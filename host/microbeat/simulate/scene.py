"""Everything that happens during a synthetic recording, whichever sensor watches it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microbeat.simulate.rhythm import Breathing, Floats, Spans, wobble

Shape = Callable[[Floats, Floats], Floats]
"""One beat's wave, from the seconds since the beat and the length of its cycle."""

_WAVE_S = (-0.35, 1.3)
_SAMPLES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Scene:
    times_s: Floats
    rate_hz: float
    beats_s: Floats
    beat_sizes: Floats
    breathing: Breathing
    movements: Spans
    absences: Spans
    postures_s: Floats
    baseline_modulation: float
    second_wave: float
    derivative: bool
    random: np.random.Generator

    @cached_property
    def volume(self) -> Floats:
        return self.breathing.volume(self.times_s)

    @cached_property
    def presence(self) -> Floats:
        """1 while someone is on the sensor, 0 while nobody is."""
        return 1 - self._during(self.absences)

    def heartbeats(self, shape: Shape, delay_s: float = 0.0, posture: int | None = None) -> Floats:
        """The sum of every beat's wave, or of those in one posture."""
        chosen = np.arange(len(self.beats_s))
        if posture is not None:
            chosen = chosen[np.searchsorted(self.postures_s, self.beats_s) == posture]
        cycles_s = np.gradient(self.beats_s)
        window = np.arange(int(_WAVE_S[0] * self.rate_hz), int(_WAVE_S[1] * self.rate_hz) + 1)
        total = np.zeros(len(self.times_s))
        for part in np.array_split(chosen, 1 + len(chosen) * len(window) // _SAMPLES_AT_ONCE):
            at = self.beats_s[part, None] + delay_s
            index = np.round(at * self.rate_hz).astype(np.intp) + window
            waves = shape(index / self.rate_hz - at, cycles_s[part, None])
            inside = (index >= 0) & (index < len(total))
            np.add.at(total, index[inside], (waves * self.beat_sizes[part, None])[inside])
        return total

    def by_posture(self, values: Floats) -> Floats:
        """Each sample's value, from one value for each posture."""
        return values[np.searchsorted(self.postures_s, self.times_s)]

    def movement(self) -> Floats:
        """A new draw of broad-band motion of about unit size, and 0 between movements."""
        if not self.movements:
            return np.zeros(len(self.times_s))
        parts = ((1.0, 0.5), (0.7, 0.12), (0.35, 0.03))
        shaking = sum(size * wobble(self.times_s, every_s, self.random) for size, every_s in parts)
        return shaking * self._during(self.movements)

    def _during(self, spans: Spans) -> Floats:
        share = np.zeros(len(self.times_s))
        for start_s, length_s in spans:
            ramp_s = min(0.3, length_s / 2)
            # A span that starts with the recording is already under way.
            since_s = self.times_s - start_s if start_s > 0 else np.inf
            edge = np.clip(np.minimum(since_s, start_s + length_s - self.times_s) / ramp_s, 0, 1)
            share = np.maximum(share, edge * edge * (3 - 2 * edge))
        return share


def bump(times_s: Floats, at_s: Floats | float, width_s: Floats | float) -> Floats:
    return np.exp(-0.5 * ((times_s - at_s) / width_s) ** 2)


def systole(cycles_s: Floats) -> Floats:
    """How long contraction takes, relative to that at 60 beats a minute (Bazett's rule)."""
    return np.sqrt(np.minimum(cycles_s, 1.3))
