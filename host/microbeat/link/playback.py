"""A recording that stands in for a board, in real time."""

import time

from microbeat.errors import InputError
from microbeat.link.decoder import Message
from microbeat.link.relay import Relay
from microbeat.profiles import MAX_CHANNELS
from microbeat.readers import Recording
from microbeat.samples import to_counts
from microbeat.targets import frame_sums

_READ_S = 0.05


class Playback:
    def __init__(self, name: str, recording: Recording) -> None:
        samples, self._rate_hz = recording.samples, recording.rate_hz
        if not len(samples):
            raise InputError(f"{name} holds only events: record from a board flashed with --raw")
        if samples.ndim == 3:
            samples = frame_sums(samples, self._rate_hz, "host")
        self._counts = to_counts(samples)
        if self._counts.shape[1] > MAX_CHANNELS:
            raise InputError(f"choose at most {MAX_CHANNELS} of the columns with --columns")
        self._relay = Relay("file", self._rate_hz, self._counts.shape[1], recording.profile)
        self._started_s: float | None = None
        self.port, self.decoder = name, self._relay.decoder
        self.trouble: str | None = None

    def read(self) -> list[Message]:
        self._started_s = self._started_s or time.monotonic()
        time.sleep(_READ_S)
        if self._relay.frames == len(self._counts):
            self.trouble = "the file has ended"
        due = 1 + int((time.monotonic() - self._started_s) * self._rate_hz)
        return self._relay.messages(self._counts[self._relay.frames : due])
