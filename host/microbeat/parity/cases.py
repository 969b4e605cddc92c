"""Seeded synthetic inputs: a signal that detectors lock on, and then what sensors do to it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from microbeat.errors import InputError
from microbeat.profiles import MAX_RATE_HZ, Profile
from microbeat.reference.camera import frame_sums
from microbeat.samples import COUNT_LIMIT, MISSING
from microbeat.simulate import KINDS, RHYTHMS, simulate

Wide = NDArray[np.int64]
_LOW, _HIGH = -COUNT_LIMIT, COUNT_LIMIT - 1
_NOT_COUNTS = (MISSING, COUNT_LIMIT, _LOW - 1, 2**30 - 1, -(2**30))


def _square(part: Wide, random: Generator) -> Wide:
    half_period = int(2 ** random.uniform(0, 9))
    return np.where(np.arange(len(part))[:, None] // half_period % 2, _LOW, _HIGH)


def _hiss(part: Wide, random: Generator) -> Wide:
    size = 1 + int(np.ptp(part, axis=0).max() * 2 ** random.uniform(-4, 1))
    return part + random.integers(-size, size + 1, part.shape)


def _scale(part: Wide, random: Generator) -> Wide:
    gain = random.choice([-1, 0.05, 0.2, 0.35, 0.5, 2, 4, 20])
    return part[0] + ((part - part[0]) * gain).astype(np.int64)


def _one_channel_dies(part: Wide, random: Generator) -> Wide:
    return np.where(np.arange(part.shape[1]) == random.integers(part.shape[1]), part[0], part)


def _stutter(part: Wide, random: Generator) -> Wide:
    """Cutting a piece out gives early beats, and repeating one gives late ones."""
    return np.roll(part, random.integers(len(part)), axis=0)


def _spikes(part: Wide, random: Generator) -> Wide:
    hit = random.random(part.shape) < 3 / len(part)
    return np.where(hit, random.choice([_LOW, _HIGH], part.shape), part)


def _wraps(part: Wide, random: Generator) -> Wide:
    modulus = 1 << min(int(np.ptp(part, axis=0).max()).bit_length() + int(random.integers(4)), 24)
    return (part - part[0]) % modulus - random.choice([0, modulus // 2])


# Each takes a stretch of counts and returns what replaces it.
_FAULTS: dict[str, Callable[[Wide, Generator], Any]] = {
    "flat": lambda part, _: part[0],
    "step": lambda part, random: part + random.choice([-1, 1]) * int(2 ** random.uniform(0, 25)),
    "noise": lambda part, random: random.integers(_LOW, _HIGH + 1, part.shape),
    "extremes": lambda part, random: random.choice([_LOW, _HIGH], part.shape),
    "dither": lambda part, random: part[0] + random.integers(-1, 2, part.shape),
    "clip": lambda part, _: part.clip(*np.percentile(part, [25, 75], axis=0).astype(np.int64)),
    "square": _square,
    "hiss": _hiss,
    "scale": _scale,
    "dead channel": _one_channel_dies,
    "stutter": _stutter,
    "spikes": _spikes,
    "wraps": _wraps,
    "swapped channels": lambda part, _: part[:, ::-1],
}
FAULTS = (*_FAULTS, "gap", "dropouts")


@dataclass(frozen=True)
class Case:
    """A recipe for counts. The seed settles the subject, and the details of each fault."""

    rate_hz: float
    channels: int
    seconds: float
    seed: int
    swing_bits: int
    """The clean signal spans about 2 to this power, up to 25."""
    faults: tuple[tuple[str, float, float], ...] = ()
    """For each: one of FAULTS, its start as a share of the recording, and its length in seconds."""

    def counts(self, profile: Profile) -> NDArray[np.int32]:
        random = np.random.default_rng(self.seed)
        signal = self._signal(profile, random)
        signal -= (signal.max(axis=0) + signal.min(axis=0)) / 2
        half = 2 ** (self.swing_bits - 1)
        counts = np.rint(signal * half / max(1, np.abs(signal).max())).astype(np.int64)
        counts += random.integers(_LOW + half, -_LOW - half + 1, self.channels)
        counts = counts.clip(_LOW, _HIGH)
        # Losses go last, so that no other fault computes with them.
        for name, start, length_s in sorted(self.faults, key=lambda f: f[0] not in _FAULTS):
            first = min(int(start * len(counts)), len(counts) - 1)
            part = counts[first : first + max(1, round(length_s * self.rate_hz))]
            if name == "gap":
                part[:] = MISSING
            elif name == "dropouts":
                lost = random.random(part.shape) < 0.1
                part[lost] = random.choice(_NOT_COUNTS, lost.sum())
            else:
                part[:] = np.clip(_FAULTS[name](part, random), _LOW, _HIGH)
        return counts.astype(np.int32)

    def _signal(self, profile: Profile, random: Generator) -> NDArray[np.float64]:
        kind = profile.signal if profile.signal in KINDS else "pulse"
        seconds = max(self.seconds, 2 / self.rate_hz)
        scene = _scene(seconds, random)
        if kind == "speckle":
            rate_hz = min(self.rate_hz, 60)  # Frames are slow to make, so faster ones are held.
            frames = simulate(kind, seconds=seconds + 1, rate_hz=rate_hz, frame_size=8, **scene)
            held = np.arange(round(seconds * self.rate_hz)) * rate_hz / self.rate_hz
            samples = frame_sums(frames.samples, rate_hz)[held.astype(int)]
        else:
            scene |= {"seconds": seconds, "rate_hz": self.rate_hz}
            try:
                samples = simulate(kind, channels=self.channels, **scene).samples
            except InputError:  # A user's profile may take more channels than the simulator has.
                samples = simulate(kind, **scene).samples
        return samples[:, np.arange(self.channels) % samples.shape[1]].astype(np.float64)


def _scene(seconds: float, random: Generator) -> dict[str, Any]:
    def sometimes(shortest_s: float, longest_s: float) -> list[tuple[float, float]]:
        span = (random.uniform(0.3, 0.8) * seconds, random.uniform(shortest_s, longest_s))
        return [span] * (random.random() < 0.3)

    def course(lowest: float, usual: float, highest: float) -> list[tuple[float, float]]:
        rate = random.triangular(lowest, usual, highest)
        return [(0, rate), (seconds, np.clip(rate * random.uniform(0.7, 1.4), lowest, highest))]

    return {
        "heart_rate": course(28, 60, 220),
        "breath_rate": course(4, 14, 50),
        "noise": 2 ** random.uniform(-8, -2),
        "movements": sometimes(0.5, 6),
        "apnoeas": sometimes(8, 25),
        "absences": sometimes(2, 20),
        "postures": [start for start, _ in sometimes(0, 1)],
        "sinus_arrhythmia": random.uniform(0, 0.12),
        "amplitude_modulation": random.uniform(0, 0.4),
        "variability": 2 ** random.uniform(-8, -3),
        "second_wave": random.choice([0.1, 0.3, 0.6, 1.2]),
        "rhythm": str(random.choice(RHYTHMS)) if random.random() < 0.3 else "sinus",
        "derivative": random.random() < 0.3,
        "seed": int(random.integers(2**32)),
    }


def random_case(profile: Profile, seconds: float, random: Generator) -> Case:
    """A case at any rate and channel count that the profile takes."""
    rate_hz = profile.min_rate_hz * (MAX_RATE_HZ / profile.min_rate_hz) ** random.random() ** 2
    faults = [
        (
            str(random.choice(FAULTS)),
            round(random.random(), 3),
            round(2 ** random.uniform(-6, 4), 3),
        )
        for _ in range(random.integers(1, 3 + int(seconds) // 20))
    ]
    return Case(
        rate_hz=max(profile.min_rate_hz, round(rate_hz, int(random.choice([0, 2])))),
        channels=int(random.integers(profile.min_channels, profile.max_channels + 1)),
        seconds=seconds,
        seed=int(random.integers(2**32)),
        swing_bits=int(random.integers(4, 26)),
        faults=tuple(faults),
    )
