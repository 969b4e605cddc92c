"""The counts that `samples.to_counts` would give, for a recording that is too long to hold."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from microbeat.samples import MISSING, USUAL_PERCENTILE, are_counts, scaled, shift_for
from microbeat.series import Series

Blocks = Callable[[], Iterator[np.ndarray]]
_PROBED_VALUES = 1 << 19


def count_blocks(samples: Series, frames: int) -> Iterator[NDArray[np.int32]]:
    channels = samples[:1].shape[1]
    scales = [_scale(samples, channel) for channel in range(channels)]
    for start in range(0, len(samples), frames):
        block = samples[start : start + frames]
        counts = np.full(block.shape, MISSING, np.int32)
        present = _present(block)
        for channel, scale in enumerate(scales):
            counts[present, channel] = scale(block[present, channel])
        yield counts


def _present(block: np.ndarray) -> np.ndarray | slice:
    is_finite = np.isfinite(block)
    return slice(None) if is_finite.all() else is_finite.all(axis=1)


def _scale(samples: Series, channel: int) -> Callable[[np.ndarray], np.ndarray]:
    def values() -> Iterator[np.ndarray]:
        parts = (block[_present(block), channel] for block in samples.blocks())
        return (part for part in parts if len(part))

    def sizes() -> Iterator[np.ndarray]:
        return (np.abs(part[part / 4 != middle] / 4 - middle) for part in values())

    if all(map(are_counts, values())):
        return lambda part: part
    stride = len(samples) // _PROBED_VALUES + 1
    middle = float(np.mean(_around(lambda: (part / 4 for part in values()), 0.5, stride)[0]))
    if not (largest := max(part.max(initial=0) for part in sizes())):
        return np.zeros_like
    pair, between = _around(sizes, USUAL_PERCENTILE / 100, stride)
    shift = shift_for(largest, np.quantile(pair, between))
    return lambda part: scaled(part / 4 - middle, shift)


def _around(blocks: Blocks, share: float, stride: int) -> tuple[np.ndarray, float]:
    """The two values around a quantile, and where between them it lies.

    Every `stride`th value tells where to look, and only the values near there are kept.
    """
    total, probes = 0, []
    for block in blocks():
        total += len(block)
        probes.append(block[::stride].copy())
    probed, place = np.concatenate(probes), (total - 1) * share
    ranks, reach = np.array([np.floor(place), np.ceil(place)], np.int64), 0.002
    while True:
        low, high = np.quantile(probed, np.clip([share - reach, share + reach], 0, 1))
        low, high = (low, high) if reach < 1 else (-np.inf, np.inf)
        below, near = 0, []
        for block in blocks():
            below += int(np.count_nonzero(block < low))
            near.append(np.unique(block[(low <= block) & (block <= high)], return_counts=True))
        values, counts = map(np.concatenate, zip(*near, strict=True))
        order = np.argsort(values)
        if below <= ranks[0] and ranks[1] < below + counts.sum():
            found = np.searchsorted(below + np.cumsum(counts[order]), ranks, side="right")
            return values[order][found], place % 1
        reach *= 4
