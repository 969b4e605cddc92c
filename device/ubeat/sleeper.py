"""Spends the time between polls in `machine.lightsleep`, and measures how well that goes."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms  # type: ignore[attr-defined]

import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence
    from typing import Any

_AWAKE_AT_FIRST_MS = const(10_000)  # USB comes up only while the board is awake.
_SHORTEST_MS = const(4)


class Sleeper:
    def __init__(self) -> None:
        self._since_ms = ticks_ms()
        self._allowed_ms: int | None = ticks_add(self._since_ms, _AWAKE_AT_FIRST_MS)
        self._slept_ms = self._wakeups = 0

    def sleep(self, ms: int, outputs: "Sequence[Any]") -> None:
        now_ms = ticks_ms()
        end_ms = ticks_add(now_ms, ms)
        awake_ms = 0
        if self._allowed_ms is not None:
            awake_ms = ticks_diff(self._allowed_ms, now_ms)
            if awake_ms <= 0:
                self._allowed_ms = None
        for output in outputs:  # A UART's clock stops in mid-byte.
            if hasattr(output, "links"):
                for link in output.links:
                    awake_ms = max(awake_ms, link.busy_ms())
        if awake_ms > 0:
            sleep_ms(min(awake_ms, ms))
        now_ms = ticks_ms()
        while ticks_diff(end_ms, now_ms) >= _SHORTEST_MS:  # Any interrupt ends a sleep.
            machine.lightsleep(ticks_diff(end_ms, now_ms))
            before_ms, now_ms = now_ms, ticks_ms()
            self._slept_ms = (self._slept_ms + ticks_diff(now_ms, before_ms)) & 0xFFFFF
            self._wakeups = (self._wakeups + 1) & 0xFFFF

    def report(self, words: "array[int]", at: int) -> None:
        """Tenths of a per cent awake, and of wake-ups a second, since the last report."""
        now_ms = ticks_ms()
        span_ms = min(max(ticks_diff(now_ms, self._since_ms), 1), 0xFFFFF)
        words[at] = 1000 - self._slept_ms * 1000 // span_ms
        words[at + 1] = (self._wakeups * 10_000 + span_ms // 2) // span_ms
        self._since_ms = now_ms
        self._slept_ms = self._wakeups = 0
