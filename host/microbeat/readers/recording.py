"""A recording, ready for `microbeat.process`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from microbeat.errors import InputError
from microbeat.events import Event
from microbeat.profiles import Profile
from microbeat.readers.counts import count_blocks
from microbeat.series import BLOCK_ROWS, Series

_BLOCK_S = 600


@dataclass(frozen=True, eq=False)
class Recording:
    samples: np.ndarray
    """(samples, channels) with NaN where one is missing, or (frames, height, width) of uint8."""
    rate_hz: float
    columns: tuple[str, ...]
    notes: tuple[str, ...]
    """What was inferred, a sentence each. A doubt starts with "warning:"."""
    profile: Profile | None = None
    """The one that it was read for, or else a capture's own."""
    captured: Iterable[Event] | None = None
    """What the board itself reported, if this is a capture. `read` gives a tuple."""
    start_s: float = 0.0
    """The first sample's time on the file's own clock."""
    given_rate_hz: float | None = None
    """The rate that the caller gave, if any."""
    reduced_by: int = 1
    """The file's own rate is this many times `rate_hz`."""
    files: tuple[str, ...] = ()
    """Every file that it was read from."""
    on_disk: Series | None = None
    """All samples, if a command has left a long recording on disk. `samples` is then its start."""

    @property
    def duration_s(self) -> float:
        if len(self.samples) or not self.captured:
            return len(self.on_disk or self.samples) / self.rate_hz
        return max(event.t_ms for event in self.captured) / 1000

    def seeks(self, what: str) -> bool:
        """Whether its profile reports "beats" or "breaths". True if it has no profile."""
        return self.profile is None or what in self.profile.stages[-1]

    def find_events(
        self, target: str = "host", *, progress: Callable[[float], None] | None = None
    ) -> list[Event]:
        """Process the samples. A capture that has none gives the board's own events."""
        return list(self.events(target, progress=progress))

    def events(
        self, target: str, *, progress: Callable[[float], None] | None = None
    ) -> Iterator[Event]:
        """As `find_events`. Those of a recording on disk come as they are found."""
        from microbeat.api import process

        if self.captured is not None and not len(self.samples):
            return iter(self.captured)
        if self.profile is None:
            raise InputError("the recording's profile is unknown; give --profile")
        if self.on_disk:
            return self._streamed(self.on_disk, self.profile, target, progress)
        return iter(process(self.samples, self.rate_hz, self.profile, target, progress=progress))

    def _streamed(
        self, rows: Series, profile: Profile, target: str, progress: Callable[[float], None] | None
    ) -> Iterator[Event]:
        from microbeat.stream import Stream

        frames, done = min(BLOCK_ROWS, round(_BLOCK_S * self.rate_hz)), 0
        with Stream(self.rate_hz, profile, self.samples.shape[1], target=target) as stream:
            for counts in count_blocks(rows, frames):
                yield from stream.feed(counts)
                done += len(counts)
                if progress:
                    progress(done / len(rows))
            yield from stream.finish()
