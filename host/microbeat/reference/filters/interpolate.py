"""Interpolation, of shared_specs/stages/filters/resample.md."""

import numpy as np

from microbeat.design.filters.interpolate import Params
from microbeat.reference.bus import Bus, Words


def run(p: Params, bus: Bus) -> Words:
    after = bus.signals[p.source][:, None]
    before = np.concatenate([np.zeros_like(after[:1]), after[:-1]])
    factor = 1 << p.factor_bits
    share = np.arange(factor)[:, None]
    ramps = (before * (factor - share) + after * share).reshape(-1, p.channels)
    return ramps << p.left_bits if p.left_bits >= 0 else ramps >> -p.left_bits
