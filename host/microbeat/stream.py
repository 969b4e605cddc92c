"""Events from samples as they come."""

import os
from collections.abc import Iterable
from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microbeat import targets
from microbeat.design import design
from microbeat.errors import InputError
from microbeat.events import Event, GapJoiner, from_records
from microbeat.plan import Plan
from microbeat.profiles import Profile, Range, load_profile
from microbeat.samples import COUNT_LIMIT, MISSING, as_array
from microbeat.targets.program import Chunk


class Stream:
    """Takes counts in blocks of any size, and gives exactly the events of `process`.

    It runs the device code and keeps no history, so its memory does not grow. The arguments are
    those of `process`, except that `target` cannot be `host`, which needs the whole recording.

    >>> belt = np.rint(500 * np.sin(2 * np.pi * 0.25 * np.arange(0, 90, 0.04)))
    >>> stream = Stream(25, "breath")
    >>> events = [event for block in np.split(belt, 90) for event in stream.feed(block)]
    >>> from microbeat import process
    >>> events + stream.finish() == process(belt, 25, "breath")
    True
    """

    def __init__(
        self,
        rate_hz: float,
        profile: str | os.PathLike[str] | Profile,
        channels: int = 1,
        *,
        heart_rate: Range | None = None,
        breath_rate: Range | None = None,
        target: str = "native",
    ) -> None:
        if isinstance(channels, bool) or not isinstance(channels, Integral):
            raise InputError(f"channels must be a whole number, not {channels!r}")
        loaded = load_profile(profile, heart_rate=heart_rate, breath_rate=breath_rate)
        self.plan: Plan = design(loaded, rate_hz, channels)
        self._run: targets.Run | None = targets.start(self.plan, target, private=True)
        self._gaps: GapJoiner = GapJoiner()

    def feed(self, counts: ArrayLike) -> list[Event]:
        """Take (frames, channels) counts, one frame, or one channel's; NaN is a lost sample."""
        return self._events(self._running().feed(_whole_counts(counts, self.plan.channels)))

    def finish(self) -> list[Event]:
        """End the recording, and give what the detectors were still weighing."""
        try:
            return self._events(self._running().finish()) + self._gaps.finish()
        finally:
            self.close()

    def close(self) -> None:
        """Release the target without finishing."""
        if self._run:
            self._run.close()
            self._run = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _running(self) -> targets.Run:
        if self._run is None:
            raise InputError("the stream has ended: make a new one")
        return self._run

    def _events(self, chunks: Iterable[Chunk]) -> list[Event]:
        records = (record for chunk in chunks for record in chunk.records.tolist())
        return list(self._gaps.joined(from_records(records)))


def _whole_counts(counts: ArrayLike, channels: int) -> NDArray[np.int32]:
    """`process` scales floats by what the whole recording holds, which a stream cannot know."""
    array = as_array(counts, may_be_empty=True)
    if array.ndim < 2 and (channels == 1 or array.size in (0, channels)):
        array = array.reshape(-1, channels)
    if array.shape[1:] != (channels,):
        raise InputError(
            f"this stream takes counts of shape (frames, {channels}), not {array.shape}"
        )
    if not array.size or (
        array.dtype.kind != "f"
        and -COUNT_LIMIT <= int(array.min()) <= int(array.max()) < COUNT_LIMIT
    ):
        return array.astype(np.int32, copy=False)
    values = array.astype(np.float64)
    values[~(np.isfinite(values) & (values != MISSING)).all(axis=1)] = MISSING
    whole = (values >= -COUNT_LIMIT) & (values < COUNT_LIMIT) & (values == np.rint(values))
    if (unfit := values[~whole & (values != MISSING)]).size:
        raise InputError(
            f"a stream takes whole counts within ±2^24, not {unfit[0]:.10g}: "
            "scale every block by the same factor, and round"
        )
    return values.astype(np.int32)
