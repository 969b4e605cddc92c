"""Camera frames of the speckle at the end of a multimode fibre that a body presses on."""

import numpy as np
from numpy.typing import NDArray

from microbeat.simulate.rhythm import Floats, wobble
from microbeat.simulate.scene import Scene
from microbeat.simulate.sensors import recoil

_MODES = 120
_GRAIN_PIXELS = 3.0
_MEAN_GREY = 60
# The spread of the modes' phases, in radians, that one unit of strain causes.
_RADIANS = 0.06
_PIXELS_AT_ONCE = 1 << 21


def frames(scene: Scene, size: int, noise: float) -> NDArray[np.uint8]:
    """Sum plane waves, one for each guided mode, and square the field.

    Strain shifts each mode's phase by its own amount, so the pattern boils: a little and
    reversibly with breaths and beats, for good with creep and movement. The camera adds shot
    noise, of `noise` times the mean grey level, and clips at 255.
    """
    random = scene.random
    radius = np.pi / _GRAIN_PIXELS * np.sqrt(random.uniform(size=(_MODES, 1)))
    angle = random.uniform(0, 2 * np.pi, (_MODES, 1))
    row, column = np.divmod(np.arange(size * size), size)
    start = random.uniform(0, 2 * np.pi, (_MODES, 1))
    modes = np.exp(1j * (radius * (np.cos(angle) * column + np.sin(angle) * row) + start))
    modes = (modes / np.sqrt(_MODES)).astype(np.complex64)

    strains = _strains(scene)
    sensitivity = _RADIANS * random.normal(size=(strains.shape[1], _MODES))
    # Beats and breaths press on nearly the same stretch of fibre.
    sensitivity[1] = 0.6 * sensitivity[0] + 0.8 * sensitivity[1]
    video = np.empty((len(strains), size * size), np.uint8)
    step = max(1, _PIXELS_AT_ONCE // (size * size))
    for first in range(0, len(strains), step):
        phases = strains[first : first + step] @ sensitivity
        light = np.abs(np.exp(1j * phases).astype(np.complex64) @ modes) ** 2
        light += noise * np.sqrt(light + 0.1) * random.standard_normal(light.shape, np.float32)
        video[first : first + step] = np.clip(np.rint(_MEAN_GREY * light + 4), 0, 255)
    return video.reshape(-1, size, size)


def _strains(scene: Scene) -> Floats:
    """Columns: breathing, the heart, creep of the mattress, movement, lasting shifts."""
    heart = recoil(scene, 1.0, scene.random.uniform(4.5, 7), 0.2, varied=False)
    creep = 1.5 * wobble(scene.times_s, 120.0, scene.random)
    movement = scene.movement()
    shifted = np.cumsum(np.abs(movement)) / scene.rate_hz
    shifted += np.searchsorted(scene.postures_s, scene.times_s) + scene.presence
    body = scene.presence[:, None] * np.column_stack(
        [scene.baseline_modulation * scene.volume, heart]
    )
    return np.column_stack([body, creep, 30 * movement, 30 * shifted])
