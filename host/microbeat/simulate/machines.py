"""Machines near the sensor. Each wave is about 1 high, and goes on whether anyone is there."""

import numpy as np

from microbeat.simulate.rhythm import Floats


def fan(times_s: Floats, random: np.random.Generator) -> Floats:
    """One steady tone within the band of a heart's vibrations."""
    return _tone(times_s, random.uniform(7, 12), random)


def fans(times_s: Floats, random: np.random.Generator) -> Floats:
    """Two tones, whose sum swells and fades as often as a heart beats."""
    lower_hz, apart_hz = random.uniform(7, 12), random.uniform(0.9, 1.7)
    return (_tone(times_s, lower_hz, random) + _tone(times_s, lower_hz + apart_hz, random)) / 2


def flicker(times_s: Floats, random: np.random.Generator) -> Floats:
    """A lamp or mains hum that sampling has folded down to a heart's rate."""
    return _tone(times_s, random.uniform(0.9, 1.7), random)


def pump(times_s: Floats, random: np.random.Generator) -> Floats:
    """Knocks that ring for a moment, all alike and exactly on time."""
    period_s, ring_hz = random.uniform(0.6, 1.2), random.uniform(8, 12)
    since_s = (times_s + random.uniform(0, period_s)) % period_s
    return 1.4 * np.sin(2 * np.pi * ring_hz * since_s) * np.exp(-since_s / 0.07)


def _tone(times_s: Floats, hertz: float, random: np.random.Generator) -> Floats:
    return np.sin(2 * np.pi * (hertz * times_s + random.uniform()))


MACHINES = {machine.__name__: machine for machine in (fan, fans, flicker, pump)}
