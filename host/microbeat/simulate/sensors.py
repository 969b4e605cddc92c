"""What each kind of sensor makes of a scene. The main wave is about 1 high."""

from functools import partial

import numpy as np

from microbeat.simulate.rhythm import Floats, wobble
from microbeat.simulate.scene import Scene, bump, systole

_SITE_DELAY_S = 0.04
# Time after the J wave, width and height of the ballistocardiogram's H to N waves.
_BALLISTIC_WAVES = np.array(
    [
        (-0.150, 0.026, 0.25),
        (-0.075, 0.026, -0.65),
        (0.000, 0.027, 1.05),
        (0.078, 0.029, -0.75),
        (0.165, 0.032, 0.35),
        (0.250, 0.035, -0.22),
        (0.335, 0.040, 0.12),
    ]
)


def ecg(scene: Scene, channels: int) -> Floats:
    def wave(t: Floats, cycles_s: Floats) -> Floats:
        pace = systole(cycles_s)
        qrs = bump(t, 0, 0.010) - 0.12 * bump(t, -0.027, 0.008) - 0.22 * bump(t, 0.028, 0.010)
        p_wave = 0.12 * bump(t, -0.17 * pace, 0.022 * pace)
        t_width_s = np.where(t < 0.28 * pace, 0.055, 0.042) * pace
        return qrs + p_wave + scene.second_wave * bump(t, 0.28 * pace, t_width_s)

    lead = scene.heartbeats(wave) + scene.baseline_modulation * scene.volume
    return np.column_stack([lead * scene.presence + 2 * scene.movement() for _ in range(channels)])


def pulse(scene: Scene, channels: int) -> Floats:
    def wave(t: Floats, cycles_s: Floats) -> Floats:
        pace = systole(cycles_s)
        # A Gaussian is steepest one width before its crest, and that is the beat's time.
        rise_s = 0.055 * pace
        forward = bump(t, rise_s, np.where(t < rise_s, rise_s, 0.085 * pace))
        reflected = bump(t, 0.33 * pace, np.where(t < 0.33 * pace, 0.06, 0.13) * pace)
        run_off = bump(t, 0.2 * pace, np.where(t < 0.2 * pace, 0.05, 0.25) * pace)
        return forward + scene.second_wave * reflected + 0.12 * run_off

    sites = []
    for site in range(channels):
        volume = scene.heartbeats(wave, site * _SITE_DELAY_S)
        volume += scene.baseline_modulation * scene.volume
        if scene.derivative:
            volume = np.gradient(volume) * scene.rate_hz * 0.07
        sites.append(0.8**site * volume * scene.presence + 2 * scene.movement())
    return np.column_stack(sites)


def recoil(scene: Scene, speed: float, ring_hz: float, ring: float, varied: bool = True) -> Floats:
    """The ballistocardiogram at one place. Its shape is drawn again for each posture."""

    def wave(waves: Floats, t: Floats, cycles_s: Floats) -> Floats:
        pace = np.minimum(systole(cycles_s), 1) ** 0.7
        total = sum(size * bump(t * speed / pace, at_s, width_s) for at_s, width_s, size in waves)
        ringing = np.sin(2 * np.pi * ring_hz * t) * np.exp(-np.abs(t) / 0.2) * (t > 0)
        # The valves close about 0.3 s after the body's recoil.
        since_s = t - 0.3 * systole(cycles_s)
        closing = np.cos(2 * np.pi * 7 * speed * since_s) * bump(since_s, 0, 0.05 / speed)
        return total + ring * ringing + scene.second_wave * closing

    total = np.zeros(len(scene.times_s))
    for posture in range(len(scene.postures_s) + 1):
        waves = _BALLISTIC_WAVES.copy()
        sign = 1.0
        if varied or posture:
            waves[:, 0] *= scene.random.uniform(0.8, 1.2)
            waves[:, 2] *= np.where(waves[:, 0] == 0, 1, scene.random.uniform(0.5, 1.3, len(waves)))
            sign = scene.random.choice((-1.0, 1.0))
        total += sign * scene.heartbeats(partial(wave, waves), posture=posture)
    return total


def _gains(scene: Scene, first: float) -> Floats:
    """A gain that starts as given and changes with each posture."""
    later = scene.random.uniform(0.4, 1.2, len(scene.postures_s))
    return scene.by_posture(np.concatenate([[first], later]))


def piezo(scene: Scene, channels: int) -> Floats:
    films = []
    for film in range(channels):
        heart = recoil(scene, 1.0, scene.random.uniform(4.5, 7), 0.2, varied=film > 0)
        breathing = scene.baseline_modulation * (scene.volume - 0.45)
        body = heart * _gains(scene, 0.75**film) + breathing * (1, 0.7, -0.5, 0.3)[film % 4]
        films.append(body * scene.presence + 15 * scene.movement())
    return np.column_stack(films)


def imu(scene: Scene, channels: int) -> Floats:
    """Three axes of acceleration, with gravity, then three of rotation."""
    hearts = (1.0, 0.45, 0.05, 0.6, 0.0, 0.3)
    gravity = (8.0, -5.0, 30.0, 0.0, 0.0, 0.0)
    tilt = scene.baseline_modulation * scene.volume
    turning = np.gradient(tilt) * scene.rate_hz
    breaths = (tilt, 0.1 * tilt, -0.4 * tilt, 0.05 * turning, 0.4 * turning, 0 * turning)
    axes = []
    for axis in range(channels):
        heart = recoil(scene, 1.9, scene.random.uniform(11, 18), 0.12, varied=axis > 0)
        body = heart * _gains(scene, hearts[axis]) + breaths[axis]
        lean = gravity[axis] * _gains(scene, 1.0)
        axes.append(body * scene.presence + lean + 15 * scene.movement())
    return np.column_stack(axes)


def breath(scene: Scene, channels: int) -> Floats:
    """Belts: slow drift and a trace of the heart, which goes on during a hold."""
    heart = scene.heartbeats(lambda t, cycles_s: bump(t, 0.1, 0.09 * systole(cycles_s)))
    belts = []
    for belt in range(channels):
        body = 0.7**belt * scene.breathing.volume(scene.times_s - 0.1 * belt) + 0.015 * heart
        drift = 0.05 * wobble(scene.times_s, 30.0, scene.random)
        belts.append((body + drift) * scene.presence + 3 * scene.movement())
    return np.column_stack(belts)
