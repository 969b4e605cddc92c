"""Plays a recording into a virtual converter."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microbeat.errors import InputError

_USED_SHARE = 0.8


class Player:
    """Time 0 is the first conversion after a `rewind`. At its end, the recording begins again."""

    def __init__(
        self, samples: ArrayLike, rate_hz: float, inputs: int, lowest: int, highest: int
    ) -> None:
        """A column of counts that fits the converter passes unchanged, and others are fitted."""
        columns = np.asarray(samples)
        columns = columns.reshape(len(columns), -1)
        if columns.shape[1] > inputs:
            raise InputError(
                f"the sensor has {inputs} inputs and the signal {columns.shape[1]} channels; "
                "choose some with --columns"
            )
        self.counts = np.full((len(columns), inputs), (lowest + highest + 1) // 2, np.int32)
        for channel, values in enumerate(columns.T):
            self.counts[:, channel] = _fitted(values.astype(float), lowest, highest)
        self.rate_hz = rate_hz
        self._began_s: float | None = None

    def rewind(self) -> None:
        self._began_s = None

    def nearest(self, now_s: float) -> list[int]:
        """For conversions that jitter: the sample that a DAC would be holding."""
        return list(self.counts[round(self._position(now_s)) % len(self.counts)].tolist())

    def between(self, now_s: float) -> list[int]:
        """For conversions on a clock of their own: a straight line between two samples."""
        index, share = divmod(self._position(now_s), 1)
        before, after = (self.counts[(int(index) + i) % len(self.counts)].tolist() for i in (0, 1))
        return [round(a + (b - a) * share) for a, b in zip(before, after, strict=True)]

    def _position(self, now_s: float) -> float:
        if self._began_s is None:
            self._began_s = now_s
        return (now_s - self._began_s) * self.rate_hz


def _fitted(values: NDArray[np.float64], lowest: int, highest: int) -> NDArray[np.float64]:
    known = np.flatnonzero(np.isfinite(values))
    if len(known) == 0:
        raise InputError("a channel of the signal has no samples")
    values = np.interp(np.arange(len(values)), known, values[known])
    whole = np.array_equal(values[known], np.rint(values[known]))
    if whole and lowest <= values.min() and values.max() <= highest:
        return np.rint(values)
    low, high = np.percentile(values, [0.1, 99.9])
    gain = _USED_SHARE * (highest - lowest) / ((high - low) or 1)
    centred = (values - (low + high) / 2) * (min(gain, 1) if whole else gain)
    return np.rint(centred + (lowest + highest) / 2).clip(lowest, highest)
