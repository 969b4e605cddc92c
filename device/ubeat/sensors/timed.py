"""What the sensors without a FIFO share: a timer whose callback stores readings in a ring."""

from micropython import const

from ubeat import backend
from ubeat.pipeline import zeros
from ubeat.sensors import timer

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

# Declared: tick_ring
_HEAD = const(0)
_TAIL = const(1)
_SIZE = const(2)
_CHANNELS = const(3)
_PERIOD_US = const(4)
_EXPECTED_US = const(5)
_CREDIT = const(6)
_HOLE = const(7)
_BRIDGED = const(8)
_LAST = const(9)
# End of declared


_RING_US = const(1_500_000)


class Timed:
    """A subclass's `store` writes `ticks_us()` and a frame at `own[_HEAD]`, and then advances that.

    It must never advance to `own[_TAIL]`, and leaves a message or KeyboardInterrupt in `failure`
    for `read` to raise: MicroPython swallows an exception that escapes a callback.
    """

    store: "Any"
    poll_ms = 120  # At 250 Hz, nearly a whole block.
    overrun = "overrun: the samples were not collected in time"

    def __init__(
        self, channels: int, rate_millihz: int, ticks: int, hard: bool, timer_id: "int | None"
    ) -> None:
        """The callback runs `ticks` times a frame."""
        self.channels = channels
        self._tick_us = timer.period_us(rate_millihz * ticks, hard)
        self._hard = hard
        self._timer_id = timer_id
        self._timer: Any = None
        self.late = 0
        """How many samples were interpolated because their callback came too late."""
        self.failure: Any = None
        self.ring = zeros((_RING_US // (self._tick_us * ticks) + 2) * (channels + 1))
        self.own = own = zeros(_LAST + channels)
        own[_SIZE] = len(self.ring)
        own[_CHANNELS] = channels
        own[_PERIOD_US] = self._tick_us * ticks
        self._drain = backend.load("tick_ring").drain

    def start(self) -> None:
        self.stop()
        own = self.own
        own[_HEAD] = own[_TAIL] = own[_HOLE] = 0
        own[_EXPECTED_US] = -1
        own[_CREDIT] = 64
        self.failure = None
        self._timer = timer.start(self._tick_us, self.store, self._hard, self._timer_id)

    def read(self, samples: "array[int]") -> int:
        failure = self.failure
        room = len(samples) // self.channels
        frames = self._drain(self.own, self.ring, samples, room)
        self.late = self.own[_BRIDGED]
        if failure is KeyboardInterrupt:
            raise KeyboardInterrupt
        if failure and frames < room:
            raise OSError(failure)
        return frames

    def stop(self) -> None:
        if self._timer:
            self._timer.deinit()
            self._timer = None
