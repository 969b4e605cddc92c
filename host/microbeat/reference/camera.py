"""Camera frames to the two sums of absolute differences: shared_specs/camera.md."""

from math import isqrt
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from microbeat.errors import InputError

MAX_PIXELS = 16384
_LOOKS = 32
_MAX_LEVEL = 1 << 23
_SETTLE, _OUT_ENDS, _BACK_ENDS = 0, 2, 4

Frames = NDArray[np.uint8]


class Sliced(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, frames: slice, /) -> Frames: ...


def thinned(frames: NDArray[Any]) -> Frames:
    """One row of at most 16,384 pixels a frame, taken on a regular grid.

    Averaging neighbours would blur fine speckle away; picking keeps its contrast.
    """
    if frames.ndim != 3 or frames.dtype != np.uint8 or frames.size == 0:
        raise InputError(
            "camera frames must be uint8 (frames, rows, columns), "
            f"not {frames.dtype} {frames.shape}"
        )
    _, rows, columns = frames.shape
    step = max(1, isqrt(rows * columns // MAX_PIXELS))
    while -(-rows // step) * -(-columns // step) > MAX_PIXELS:
        step += 1
    return frames[:, ::step, ::step].reshape(len(frames), -1)


def frame_sums(frames: NDArray[Any], rate_hz: float = 53.0) -> NDArray[np.int32]:
    """Each frame's change from the one before, and its distance from the reference frame."""
    return sums_of_thinned(thinned(frames), rate_hz)


def sums_of_thinned(video: Frames | Sliced, rate_hz: float) -> NDArray[np.int32]:
    """As `frame_sums`. Only a few seconds of the video are sliced at a time."""
    if not 1 <= rate_hz <= 2000:
        raise InputError(f"the frame rate must be 1 to 2000 Hz, not {rate_hz}")
    stride = max(1, (5 * round(rate_hz) + 16) // _LOOKS)
    sums = np.empty((len(video), 2), np.int32)
    chooser = _Chooser(video[:1][0], min(2 * stride, 64))
    looks = slice(stride - 1, None, stride)
    for first in range(0, len(video), stride * _LOOKS):
        index = np.arange(first, min(first + stride * _LOOKS, len(video)))
        part = video[first : first + len(index)]
        before = video[max(first - 1, 0) : first or 1]
        change = _difference(part, np.concatenate([before, part[:-1]]))
        distance = _difference(part, chooser.reference)
        sums[index] = np.column_stack([change, chooser.level + chooser.sign * distance])
        if len(index) == stride * _LOOKS:
            chooser.weigh_round(part[looks], change[looks], distance[looks])
    return sums


def _difference(a: Frames, b: Frames) -> NDArray[np.int64]:
    return (np.maximum(a, b) - np.minimum(a, b)).sum(axis=-1, dtype=np.int64)


class _Chooser:
    """Keeps the reference frame at one end of the breath."""

    def __init__(self, first: Frames, weight: int) -> None:
        self.reference = self._far = first
        self.level, self.sign = 0, 1
        self._weight = weight
        self._round, self._span = _SETTLE, 0
        self._rounds: list[tuple[Frames, NDArray[np.int64], NDArray[np.int64]]] = []

    def weigh_round(
        self, seen: Frames, change: NDArray[np.int64], distance: NDArray[np.int64]
    ) -> None:
        ended = self._round
        self._rounds = [*(self._rounds if ended > 1 else []), (seen, change, distance)]
        self._round = ended % _BACK_ENDS + 1
        noise = 5 * change.min() >> 2
        renewal = None
        if 8 * distance.min() > 7 * distance.max() and distance.min() > noise:
            renewal, self._round = (seen[-1], True), _SETTLE
        elif ended == _SETTLE:
            best, away = self._farthest(self.reference)
            renewal = (best, True) if away > noise else None
        elif ended == _OUT_ENDS:
            self._far, self._span = self._farthest(self.reference)
        elif ended == _BACK_ENDS:
            best, away = self._farthest(self._far)
            cycle = np.concatenate([distances for _, _, distances in self._rounds])
            inside = 8 * away > 9 * self._span
            crept = 3 * cycle.min() > cycle.max() and cycle.min() > noise
            if away > noise and (inside or crept):
                renewal = best, 2 * _difference(best, self.reference) > cycle.min() + cycle.max()
        if renewal:
            output = self.level + self.sign * int(distance[-1])
            self.reference, flipped = renewal
            self.sign *= -1 if flipped else 1
            level = output - self.sign * _difference(seen[-1], self.reference)
            self.level = int(np.clip(level, -_MAX_LEVEL, _MAX_LEVEL))
        elif abs(self.level) > _MAX_LEVEL >> 1:
            self.level -= self.level >> 16

    def _farthest(self, origin: Frames) -> tuple[Frames, int]:
        """The still frame of the last two rounds that is farthest from `origin`, and how far."""
        seen = np.concatenate([frames for frames, _, _ in self._rounds[-2:]])
        change = np.concatenate([changes for _, changes, _ in self._rounds[-2:]])
        away = _difference(seen, origin)
        best = np.argmax(away - self._weight * change)
        return seen[best], int(away[best])
