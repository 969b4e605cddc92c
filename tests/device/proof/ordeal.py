"""One recording that takes a pipeline through beats, noise and the extremes."""

import numpy as np

from microbeat.reference.camera import frame_sums
from microbeat.samples import COUNT_LIMIT, MISSING
from microbeat.simulate import simulate


def ordeal(profile, rate_hz, channels, seed=0):
    random = np.random.default_rng(seed)

    def beating(seconds, height, **options):
        made = simulate(profile.signal, seconds=seconds, rate_hz=rate_hz, seed=seed, **options)
        wave = frame_sums(made.samples, rate_hz) if made.samples.ndim == 3 else made.samples
        wave = wave[:, np.arange(channels) % wave.shape[1]].astype(float)
        wave -= np.median(wave, axis=0)
        return height * wave / np.abs(wave).max(axis=0)

    def times(seconds):
        return np.arange(round(seconds * rate_hz))[:, None] / rate_hz * np.ones(channels)

    def square_sweep(seconds, first_hz, last_hz):
        hz = np.geomspace(first_hz, last_hz, len(times(seconds)))[:, None] * np.ones(channels)
        return COUNT_LIMIT * np.sign(np.sin(2 * np.pi * np.cumsum(hz, axis=0) / rate_hz))

    # Faint before loud finds a gain that is still high, and loud before faint one that is low.
    parts = [
        beating(24, 300, heart_rate=[(0, 60), (24, 38)], breath_rate=20),
        square_sweep(12, 40, 0.3),
        random.integers(-COUNT_LIMIT, COUNT_LIMIT, times(4).shape),
        np.full_like(times(1.5), np.nan),
        beating(24, 2**23, heart_rate=[(0, 120), (24, 200)], breath_rate=35),
        np.zeros_like(times(4)),
        np.where(times(3) % 0.7 < 0.02, COUNT_LIMIT, 0),
        random.integers(-1, 2, times(4).shape),
    ]
    signal = np.vstack(parts).clip(-COUNT_LIMIT, COUNT_LIMIT - 1)
    return np.nan_to_num(signal, nan=MISSING).astype(np.int32)


def at_the_bound(signal, hops, random):
    """Hops of a stream that keeps to its declared bound and to nothing else."""
    parts = []
    while sum(map(len, parts)) < hops * signal.frames:
        frames = np.arange(1 + int(random.uniform(2, 14) * signal.rate_hz))[:, None]
        period = 2 + int(random.uniform(0, 2) ** 2 * signal.rate_hz)
        width = random.choice([1, period // 2, period - 1])
        floor = random.choice([-1, -1, 0])
        shapes = [
            np.where(frames % period < width, 1, floor) * random.choice([-1, 1], signal.channels),
            random.choice([-1, 1], (len(frames), signal.channels)),
        ]
        height = random.choice([signal.bound, signal.bound, signal.bound, 3, 0])
        parts.append(height * shapes[random.random() < 0.25])
    return np.vstack(parts)[: hops * signal.frames].reshape(hops, -1)
