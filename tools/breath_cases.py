"""Pulses with a known breath rate, synthetic and real, for `fit_breath_judge.py`."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import butter, lfilter, sosfilt

from microbeat.simulate import simulate

Floats = NDArray[np.float64]

RATE_HZ = 50
SLOW_HZ = 25
SECONDS = 200
TIMES_S = np.arange(SECONDS * SLOW_HZ) / SLOW_HZ
MOST_BREATHS = 400
# A rate is compared with the true one of a little earlier, since beats come late.
LATE_S = 2
SHAPES = {"sine": 0.3, "overtone": 0.3, "gasp": 0.2, "ventilator": 0.2}
OVERTONE_POWERS = {"sine": (0, 0.08), "overtone": (0.2, 2), "two humps": (1, 10)}
SCENES = {"breathing": 0.86, "none": 0.09, "hold": 0.05}
SPEEDS = {"bidmc": (1, 0.45, 0.55, 0.72, 1.4, 1.9), "marsh": (1, 0.7, 1.4)}


class Case(NamedTuple):
    group: str
    samples: Floats
    rate_hz: float
    breath_rates: Floats
    """(2, seconds): two rates that are both right. 0 if there is none, NaN if any will do."""


def recorded(folder: Path, held_out: bool) -> Iterator[Case]:
    """Each recording at several speeds. Every third person is held out."""
    for name, speeds in SPEEDS.items():
        for number, path in enumerate(sorted((folder / name).glob("*.npz"))):
            if (number % 3 == 2) != held_out:
                continue
            record = dict(np.load(path))
            for speed in speeds:
                pulse, rate_hz = record["signal"][:, 0], float(record["rate_hz"]) * speed
                rates = _rates(record["breaths"] / speed, np.arange(len(pulse) / rate_hz))
                pace = "" if speed == 1 else ", slowed" if speed < 1 else ", sped up"
                yield Case(name + pace, pulse, rate_hz, rates)


def wrist(folder: Path) -> Iterator[Case]:
    """The one piezo pulse with marked breaths, at several speeds and from several starts."""
    record = dict(np.load(folder / "piezo_body" / "apex_wrist.npz"))
    whole, rate_hz = record["signal"][:, list(record["channels"]).index("wrist")], record["rate_hz"]
    for speed, start_s in itertools.product((0.8, 0.9, 1, 1.12, 1.25), (0, 3, 7)):
        pulse = whole[round(start_s * float(rate_hz)) :]
        times_s = np.arange(len(pulse) / rate_hz / speed)
        rates = _rates((record["breaths"] - start_s) / speed, times_s)
        yield Case("wrist", pulse, float(rate_hz) * speed, rates)


def _rates(breaths_s: Floats, times_s: Floats) -> Floats:
    """Over 10 s or two breaths; and over 40 s, since an annotator can miss a breath."""
    ends_s = np.clip([times_s - LATE_S, times_s + 8], breaths_s[2], breaths_s[-1])
    two_s = 2 * np.interp(ends_s, breaths_s[1:], np.diff(breaths_s))
    starts_s = np.maximum(ends_s - np.maximum([[10], [40]], two_s), breaths_s[0])
    first, last = np.interp([starts_s, ends_s], breaths_s, np.arange(len(breaths_s)))
    return np.asarray(60 * (last - first) / (ends_s - starts_s))


def synthetic(seed: int, extreme: bool = False) -> Case:
    """Any pace and shape of breath, in any of the three sources, under slow waves and noise.

    An `extreme` one is very slow or fast and has strong overtones, but weak slow waves.
    """
    random = np.random.default_rng([9 if extreme else 7, seed])
    usual = _between(random, 3.8, 46) if random.random() < 0.5 else _between(random, 6.5, 22)
    if extreme:
        usual = random.uniform(3.8, 5) if random.random() < 0.35 else random.uniform(24, 45)
    pace = _pace(random, usual)
    jitter = random.choice([0.003, 0.03, 0.06, 0.1, 0.14], p=[0.3, 0.28, 0.22, 0.13, 0.07])
    onsets = np.cumsum(np.exp(jitter * random.normal(size=MOST_BREATHS))) - random.uniform(2, 3)
    counts = np.arange(MOST_BREATHS)
    cycles = np.interp(np.cumsum(pace) / 60 / SLOW_HZ, onsets, counts)
    depths = np.exp(random.normal(0, random.uniform(0, 2.5 * jitter), MOST_BREATHS))
    shape = random.choice(list(SHAPES), p=list(SHAPES.values()))
    if extreme:
        shape = "gasp" if usual < 5 and shape == "gasp" else "overtone"
    shapes = [shape if random.random() < 0.8 else "sine" for _ in range(3)]
    if shape != "sine" and random.random() < 0.4:
        # In patients, the beats' interval and height can show little but the overtone.
        shapes[:2] = ["two humps" if random.random() < 0.7 else each for each in shapes[:2]]
    waves = np.array([_wave(random, each, cycles, pace) for each in shapes])
    gains = np.array([_between(random, 0.2, 2.5) for _ in range(3)]) * _between(random, 0.6, 2)
    shown = 2 if "two humps" in shapes else random.integers(3)
    gains *= (random.random(3) > 0.2) | (np.arange(3) == shown)
    waves *= gains[:, None] * np.interp(cycles, counts, depths)
    rates = _rates(np.unique(np.interp(counts, cycles, TIMES_S))[1:-1], TIMES_S)[0]
    heart_rate = max(random.uniform(48, 120), pace.max() * random.uniform(2.15, 3.8))

    scene = random.choice(list(SCENES), p=list(SCENES.values()))
    if scene == "none":
        waves[:], rates[:] = 0, 0
    elif scene == "hold":
        since_s, length_s = TIMES_S - random.uniform(60, 140), random.uniform(15, 50)
        held = (since_s > 0) & (since_s < length_s)
        waves[:, held] = waves[:, [held.argmax()]]
        rates[(since_s > 0) & (since_s < length_s + 12)] = np.nan
        rates[held & (since_s > 12)] = 0
    samples, rates = _pulse(random, heart_rate, waves, extreme), np.tile(rates[::SLOW_HZ], (2, 1))
    group = _band(usual) if scene == "breathing" else scene
    return Case(f"synthetic, {group}", samples, RATE_HZ, rates)


def simulated(seed: int) -> Case:
    """The product's own simulator, whose signals are far cleaner."""
    random = np.random.default_rng([8, seed])
    rate = _between(random, 3.8, 46)
    shown = (random.random(3) < 0.6) | (np.arange(3) == random.integers(3))
    shown &= seed % 4 > 0
    sizes = shown * random.uniform(0.3, 1.5, 3) * [0.05, 0.12, 0.25]
    made = simulate(
        "pulse",
        seconds=SECONDS,
        rate_hz=2 * RATE_HZ,
        heart_rate=max(random.uniform(50, 110), rate * random.uniform(2.3, 3.5)),
        breath_rate=rate,
        sinus_arrhythmia=sizes[0],
        amplitude_modulation=sizes[1],
        baseline_modulation=sizes[2],
        derivative=random.random() < 0.1,
        seed=10_000 + seed,
    )
    rates = _rates(made.breaths_s, np.arange(float(SECONDS))) * shown.any()
    group = "simulator" if shown.any() else "simulator, none"
    return Case(group, made.samples[:, 0].astype(float), made.rate_hz, rates)


def _band(rate: float) -> str:
    edges = (4, 5, 12, 28, 45)
    above = np.searchsorted(edges[1:-1], rate)
    return f"{edges[above]:2} to {edges[above + 1]}"


def _between(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def _noise(random: Generator, low_hz: float, high_hz: float, order: int = 1) -> Floats:
    sections = butter(order, [low_hz, high_hz], "band", fs=SLOW_HZ, output="sos")
    noise = sosfilt(sections, random.normal(size=2 * len(TIMES_S)))[len(TIMES_S) :]
    return np.asarray(noise / noise.std())


def _pace(random: Generator, usual: float) -> Floats:
    """Steady, wandering, with a step, or with a sweep."""
    kind = random.choice(4, p=[0.6, 0.2, 0.12, 0.08])
    start_s, length_s = random.uniform(50, 140), 2 if kind == 2 else random.uniform(30, 90)
    change = _between(random, 0.4, 2.5) if kind >= 2 else 1
    pace = usual * np.interp(TIMES_S, [start_s, start_s + length_s], [1, change])
    if kind == 1:
        pace *= np.exp(random.uniform(0.04, 0.15) * _noise(random, 0.003, 0.015))
    return np.asarray(pace.clip(3.8, 46))


def _wave(random: Generator, shape: str, cycles: Floats, pace: Floats) -> Floats:
    if shape == "gasp":
        from_top_s = ((cycles + random.uniform(0, 0.1)) % 1 - 0.5) * 60 / pace
        wave = np.exp(-0.5 * (from_top_s / np.minimum(random.uniform(0.4, 1), 12 / pace)) ** 2)
    elif shape == "ventilator":
        # A short push, and often a swing back after it.
        pushing = cycles % 1 * 60 / pace < np.minimum(random.uniform(0.8, 2.5), 24 / pace)
        wave = lfilter([1], [1, -np.exp(-1 / SLOW_HZ / random.uniform(0.2, 0.8))], 1.0 * pushing)
        later_s = random.uniform(0.5, 2) * min(1, 12 / pace.mean())
        wave -= random.random() * np.roll(wave, int(later_s * SLOW_HZ))
    else:
        power = random.uniform(*OVERTONE_POWERS[shape])
        sizes = np.sqrt([1, power, min(power, random.choice([0, 0, 0.16]))])
        wave = sizes @ np.cos(2 * np.pi * (np.outer([1, 2, 3], cycles) + random.random((3, 1))))
    return np.asarray(random.choice([-1, 1]) * (wave - wave.mean()) / wave.std())


def _pulse(random: Generator, heart_rate: float, waves: Floats, calm: bool) -> Floats:
    """The waves change the beats' rate by 1 %, their height by 4 % and the baseline by 5 %."""
    # Waves of blood pressure are common to the three sources.
    mayer_hz = random.uniform(0.05, 0.11)
    mayer = _noise(random, 0.75 * mayer_hz, 1.3 * mayer_hz, 2) * (random.random() < 0.4)
    unrest = _between(random, 0.02, 1) if calm or random.random() < 0.35 else 1
    own = [_between(random, 0.3, 1.5) * _noise(random, 0.02, 0.12) for _ in range(3)]
    slow = unrest * (own + random.uniform(-1, 1, (3, 1)) * mayer)
    speed = 1 + 0.01 * (waves[0] + slow[0]) + 0.02 * _noise(random, 0.004, 0.02)
    count = np.cumsum(heart_rate / 60 * speed) / SLOW_HZ
    beats_s = np.interp(np.arange(1, count[-1]), count, TIMES_S)
    beats_s += random.normal(0, _between(random, 0.001, 0.005), len(beats_s))
    heights = np.interp(beats_s, TIMES_S, 1 - 0.04 * waves[1] + 0.03 * slow[1])
    heights += random.normal(0, _between(random, 0.005, 0.025), len(beats_s))
    early = random.random(len(beats_s)) < random.uniform(0, 0.05) * (random.random() < 0.15)
    beats_s[early] -= 15 / heart_rate
    heights[early] *= 0.6
    if random.random() < 0.1:
        # Beats that alternate make a line at half the heart rate.
        size = _between(random, 0.02, 0.3)
        heights[::2] *= 1 - size
        beats_s[::2] -= size * random.uniform(0, 20) / heart_rate

    times_s = np.arange(SECONDS * RATE_HZ) / RATE_HZ
    near = (beats_s[:, None] * RATE_HZ).astype(int) + np.arange(-15, 45)
    since_s = (near / RATE_HZ - beats_s[:, None]) / min(1, (80 / heart_rate) ** 0.6)
    pulses = np.exp(-0.5 * ((since_s - 0.06) / 0.06) ** 2)
    pulses += 0.4 * np.exp(-0.5 * ((since_s - 0.25) / 0.11) ** 2)
    wave = np.interp(times_s, TIMES_S, 0.05 * (waves[2] + slow[2]))
    wave += random.normal(0, _between(random, 0.003, 0.015), len(wave))
    np.add.at(wave, near.clip(0, len(wave) - 1), heights[:, None] * pulses)
    return np.asarray(np.rint(10_000 * wave))
