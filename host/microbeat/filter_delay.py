"""How far to shift a filtered signal, to draw it beside the raw one and its marks."""

import numpy as np
from scipy.signal import sosfreqz, welch

from microbeat.plan import Signal

_DELAY_FRAMES = 200_000


def crest_delay_s(signal: Signal, frames: np.ndarray) -> float:
    """The shift that best undoes the filters' phase, at the frequencies that this signal holds.

    The group delay would line up envelopes, and leave the crests of a breath beside its mark.
    """
    part = frames[:_DELAY_FRAMES].astype(float)
    frequency_hz, power = welch(
        part, signal.rate_hz, nperseg=min(512, len(part)), average="median", axis=0
    )
    if not power.any():
        return signal.fixed_delay_s
    response = np.prod(
        [sosfreqz(sos, frequency_hz, fs=fs)[1] for sos, fs in signal.filters], axis=0
    )
    lags_s = np.arange(-20, 60, 0.1) / signal.rate_hz
    phases = np.angle(response) + 2 * np.pi * np.outer(lags_s, frequency_hz)
    match = np.cos(phases) @ power.sum(axis=1)
    # A steady tone fits as well a whole period later.
    match -= 0.001 * match.max() * np.abs(lags_s) * signal.rate_hz
    return signal.fixed_delay_s + float(lags_s[match.argmax()])
