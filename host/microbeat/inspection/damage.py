"""Damage to single samples of one channel: wrap-around, wild values, steps and clipping."""

import numpy as np
from scipy import ndimage

_LEAST_SAMPLES = 50


def wrap_span(values: np.ndarray) -> float:
    """The power of two at which the counts wrap around, or 0."""
    if len(values) < _LEAST_SAMPLES or np.ptp(values) < 200 or (values != np.rint(values)).any():
        return 0
    span = 2 ** np.ceil(np.log2(np.ptp(values) + 1))
    sizes = np.abs(np.diff(values))
    jumps, others = sizes[sizes > span / 2], sizes[sizes <= span / 2]
    if not len(jumps) or not len(others) or np.ptp(values) < 0.9 * span:
        return 0
    # What is left of a jump is an ordinary step, unlike the step to a wild value or a rail.
    is_ordinary = span - jumps <= min(2 * np.percentile(others, 99.9) + 1, span / 3)
    return float(span) if is_ordinary.mean() > 0.8 and np.median(others) < span / 16 else 0


def wild_samples(values: np.ndarray) -> np.ndarray:
    """Where one or two samples lie far off, while those on both sides agree."""
    if len(values) < _LEAST_SAMPLES:
        return np.zeros(len(values), bool)
    middle = ndimage.median_filter(values, 5, mode="mirror")
    away, sizes = np.abs(values - middle), np.abs(np.diff(values))
    usual = max(np.percentile(sizes, 95), sizes[sizes > 0].min(initial=np.inf))
    around = np.abs(np.gradient(middle))
    # A QRS at a low rate is a spike too, but comes with every beat and is never this tall.
    tall = np.percentile(np.abs(middle - ndimage.uniform_filter1d(middle, 25)), 99.5)
    is_wild = (away > 10 * usual) & (away > 10 * around) & (away > 6 * tall)
    # Many sensors need a sample or two to settle.
    is_wild[:2] = False
    return is_wild


def level_steps(values: np.ndarray) -> np.ndarray:
    """For each sample, by how much the level jumps there and stays; mostly 0."""
    steps = np.diff(values, prepend=values[:1])
    sizes = np.abs(steps)
    if len(values) < _LEAST_SAMPLES or not sizes.any():
        return 0 * steps
    usual = max(np.percentile(sizes, 99), sizes[sizes > 0].min())
    beside = ndimage.maximum_filter(sizes, footprint=[1, 1, 1, 0, 1, 1, 1])
    return steps * ((sizes > 8 * usual) & (sizes > 6 * beside))


def pinned_share(values: np.ndarray) -> float:
    """The share of the samples that sit at the largest or smallest value, as at a rail."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < 12:
        return 0
    ends = [(counts[0], counts[1:6]), (counts[-1], counts[-6:-1])]
    return sum(count for count, inner in ends if count > 5 * inner.max()) / len(values)


def unwrapped(values: np.ndarray) -> np.ndarray:
    return np.unwrap(values, period=span) if (span := wrap_span(values)) else values


def repaired(samples: np.ndarray) -> np.ndarray:
    """Without wrap-around, wild samples and steps, which would hide all else."""
    samples = samples.astype(np.float64)
    for column in samples.T:
        known = ~np.isnan(column)
        values = unwrapped(column[known])
        if (wild := wild_samples(values)).any():
            values[wild] = ndimage.median_filter(values, 5, mode="mirror")[wild]
        column[known] = values - np.cumsum(level_steps(values))
    return samples
