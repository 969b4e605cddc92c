"""Samples from elsewhere, as the lines that a board flashed with --raw would have sent."""

import re

import numpy as np
from numpy.typing import NDArray

from microbeat.link.decoder import Decoder, Message
from microbeat.link.lines import NO_PLAN, NO_PROFILE, WIRE_VERSION, format_line
from microbeat.profiles import Profile

_VALUES_A_LINE = 48
_HEADER_EVERY_S = 5


class Relay:
    """So every source is shown in one way, and records as a capture."""

    def __init__(self, sensor: str, rate_hz: float, channels: int, profile: Profile | None) -> None:
        from microbeat.design import design

        self.decoder = Decoder()
        self.frames = 0
        self._rate_hz = round(rate_hz, 3)
        self._next_header_s = 0.0
        name, plan = NO_PROFILE, NO_PLAN
        if profile:
            name = re.sub(r"[^\w.-]", "_", profile.name, flags=re.ASCII)
            plan = design(profile, self._rate_hz, channels).id
        self._header = (
            f"header version={WIRE_VERSION} profile={name} rate_hz={self._rate_hz:.7g} "
            f"channels={channels} plan={plan} sensor={sensor}"
        )

    def messages(self, counts: NDArray[np.int32]) -> list[Message]:
        messages = []
        step = _VALUES_A_LINE // counts.shape[1]
        for start in range(0, len(counts), step):
            if self.frames / self._rate_hz >= self._next_header_s:
                self._next_header_s += _HEADER_EVERY_S
                messages += self._line(self._header)
            frames = [",".join(map(str, frame)) for frame in counts[start : start + step].tolist()]
            messages += self._line(f"raw frame={self.frames} {' '.join(frames)}")
            self.frames += len(frames)
        return messages

    def _line(self, body: str) -> list[Message]:
        return self.decoder.feed(format_line(self.decoder.received, body))
