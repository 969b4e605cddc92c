"""A profile tried on a stretch of a recording."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from microbeat.errors import ProfileError
from microbeat.events import Event
from microbeat.profiles import Profile
from microbeat.readers import Recording
from microbeat.reference.camera import frame_sums
from microbeat.series import held

SELDOM_KNOWN, WELL_KNOWN = 0.5, 0.85
"""Shares of the time with a rate."""
_LEARNING_S = 12
_STRETCHES = 16


@dataclass(frozen=True)
class Trial:
    profile: Profile
    recording: Recording
    events: list[Event]
    refusal: str = ""
    """Why the profile cannot take the recording."""

    @property
    def what(self) -> str:
        return "heart rate" if self.recording.seeks("beats") else "breath rate"

    @property
    def known(self) -> float:
        """The share of the time with a rate, apart from the time that it takes to learn."""
        field = self.what.replace(" ", "_")
        has_rate = [bool(getattr(status, field)) for status in self._statuses]
        learnt = [*has_rate[: min(_LEARNING_S, len(has_rate) // 2)], True].index(True)
        return sum(has_rate) / max(len(has_rate) - learnt, 1)

    @property
    def rate(self) -> float:
        """A minute, or 0."""
        return float(np.median(self._rates or [0]))

    def shares(self, field: str) -> Counter[str]:
        """For each state or reason, its percentage of the time."""
        seconds = Counter(getattr(status, field) for status in self._statuses)
        return Counter({name: 100 * n // seconds.total() for name, n in seconds.items()})

    @property
    def _statuses(self) -> list[Event]:
        return [event for event in self.events if event.kind == "status"]

    @property
    def _rates(self) -> list[float]:
        field = self.what.replace(" ", "_")
        return [rate for status in self._statuses if (rate := getattr(status, field))]


def try_profile(recording: Recording, profile: Profile) -> Trial:
    recording = replace(recording, profile=profile)
    try:
        return Trial(profile, recording, recording.find_events("native"))
    except ProfileError as error:
        return Trial(profile, recording, [], str(error))


def excerpt(recording: Recording, seconds: float) -> Recording:
    """The stretch nearest the middle among those that lack the fewest samples."""
    if not len(recording.samples):
        return recording
    rows = recording.on_disk or held(recording.samples)
    if recording.samples.ndim == 3:
        rows = held(frame_sums(recording.samples, recording.rate_hz))
    length = min(round(seconds * recording.rate_hz), len(rows))
    starts = np.linspace(0, len(rows) - length, _STRETCHES + 1).astype(int).tolist()

    def unfitness(start: int) -> tuple[float, float]:
        missing = float(np.isnan(rows[start : start + length]).mean())
        return round(20 * missing**0.5 + 1000 * (missing == 1)), abs(start - starts[-1] / 2)

    start = min(set(starts), key=unfitness)
    return replace(recording, samples=rows[start : start + length], on_disk=None, captured=None)
