"""What `qrs` and `upstroke` share."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal as dsp

from microbeat.plan import Signal


def slope_gain(signal: Signal) -> int:
    """In Q8, from a difference across two frames to a slope per 10 ms."""
    return round(256 * signal.rate_hz / 200)


def filtered_bump(
    signal: Signal, width_s: float, *, differentiate: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Times in seconds, and what the filters make of a Gaussian bump at time 0.

    The filters' phase is not linear, so no one frequency's group delay tells a wave's delay.
    """
    hz = np.linspace(0, min(signal.rate_hz / 2, 0.6 / width_s), 129)[1:]
    spectrum = np.exp(-2 * (np.pi * hz * width_s) ** 2).astype(complex)
    for sections, rate_hz in signal.filters:
        spectrum *= dsp.sosfreqz(sections, hz, fs=rate_hz)[1]
    if differentiate:
        spectrum *= 1j * np.sin(2 * np.pi * hz / signal.rate_hz)
    times_s = np.arange(-200, 1200) / 4000
    response = (np.exp(2j * np.pi * np.outer(times_s, hz)) * spectrum).sum(axis=1).real
    return signal.fixed_delay_s + times_s, response
