"""A recording, ready for `microbeat.process`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from microbeat.errors import InputError
from microbeat.events import Event
from microbeat.profiles import Profile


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
    captured: tuple[Event, ...] | None = None
    """What the board itself reported, if this is a capture."""
    start_s: float = 0.0
    """The first sample's time on the file's own clock."""
    given_rate_hz: float | None = None
    """The rate that the caller gave, if any."""
    reduced_by: int = 1
    """The file's own rate is this many times `rate_hz`."""
    files: tuple[str, ...] = ()
    """Every file that it was read from."""

    @property
    def duration_s(self) -> float:
        if len(self.samples) or not self.captured:
            return len(self.samples) / self.rate_hz
        return max(event.t_ms for event in self.captured) / 1000

    def seeks(self, what: str) -> bool:
        """Whether its profile reports "beats" or "breaths". True if it has no profile."""
        return self.profile is None or what in self.profile.stages[-1]

    def find_events(
        self, target: str = "host", *, progress: Callable[[float], None] | None = None
    ) -> list[Event]:
        """Process the samples. A capture that has none gives the board's own events."""
        from microbeat.api import process

        if self.captured is not None and not len(self.samples):
            return list(self.captured)
        if self.profile is None:
            raise InputError("the recording's profile is unknown; give --profile")
        return list(process(self.samples, self.rate_hz, self.profile, target, progress=progress))
