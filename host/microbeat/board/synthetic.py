"""Four synthetic seconds that repeat without a seam: the demo sensor's and self-test's signal."""

import numpy as np
from numpy.typing import NDArray

from microbeat.plan import Plan
from microbeat.profiles import Profile
from microbeat.reference.camera import frame_sums
from microbeat.simulate import KINDS, simulate

HEART_RATE = 75
BREATH_RATE = 15
_LEAD_IN_S = 20
_LARGEST = 30_000


def one_breath(profile: Profile, plan: Plan) -> NDArray[np.int16]:
    """One breath with five beats, as (frames, channels)."""
    seconds = 60 / BREATH_RATE
    made = simulate(
        profile.signal if profile.signal in KINDS else "pulse",
        seconds=_LEAD_IN_S + 2 * seconds,
        rate_hz=plan.rate_hz,
        heart_rate=HEART_RATE,
        breath_rate=BREATH_RATE,
        variability=0,
    )
    samples = made.samples if made.samples.ndim == 2 else frame_sums(made.samples, plan.rate_hz)
    # The seam goes where the heart is quietest, shortly before a beat.
    first = round((made.beats_s[made.beats_s > _LEAD_IN_S][0] - 0.25) * plan.rate_hz)
    frames = round(seconds * plan.rate_hz)
    columns = np.arange(plan.channels) % samples.shape[1]
    piece = samples[first : first + frames + 1, columns].astype(float)
    piece = piece[:-1] - np.linspace(0, 1, frames + 1)[:-1, None] * (piece[-1] - piece[0])
    piece -= np.rint(piece.mean(axis=0))
    piece /= np.maximum(np.abs(piece).max(axis=0) / _LARGEST, 1)
    return np.rint(piece).astype(np.int16)
