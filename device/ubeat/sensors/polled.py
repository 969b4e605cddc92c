"""Any sensor that a function can read: a timer calls the function at the plan's rate."""

from time import ticks_us  # type: ignore[attr-defined]

from micropython import const

from ubeat.sensors import MISSING
from ubeat.sensors.timed import Timed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Declared: tick_ring
_TICK_MASK = const(268_435_455)
_HEAD = const(0)
_TAIL = const(1)
# End of declared

_LARGEST = const((1 << 24) - 1)
_NUMBERS = (int, float)


class Polled(Timed):
    def __init__(
        self,
        read: "Callable[[], Any]",
        rate_millihz: int,
        channels: int = 1,
        scale: int = 4096,
        timer_id: "int | None" = None,
    ) -> None:
        """`read()` returns a number, a sequence of them, or None if it has none just now.

        Floats are multiplied by `scale`.
        """
        self._read, self._scale = read, scale
        super().__init__(channels, rate_millihz, 1, False, timer_id)

    def store(self, timer: "Any") -> None:
        if self.failure:
            return
        own, ring, channels = self.own, self.ring, self.channels
        at = own[_HEAD]
        ring[at] = ticks_us() & _TICK_MASK
        try:
            frame = self._read()
            if frame is None:
                return
            count = 1 if isinstance(frame, _NUMBERS) else len(frame)
            if count != channels:
                raise OSError("read() gives %d values: flash with --channels %d" % (count, count))
            for i in range(channels):
                ring[at + 1 + i] = self._count(frame if isinstance(frame, _NUMBERS) else frame[i])
        except KeyboardInterrupt:
            self.failure = KeyboardInterrupt
            return
        except Exception as error:
            own_words = error.args and isinstance(error.args[0], str) and type(error) is OSError
            self.failure = error.args[0] if own_words else "read() raised %r" % error
            return
        at = (at + 1 + channels) % len(ring)
        if at == own[_TAIL]:
            self.failure = self.overrun
        else:
            own[_HEAD] = at

    def _count(self, value: "Any") -> int:
        if value != value:
            return MISSING
        count = round(value * self._scale) if isinstance(value, float) else value
        if abs(count) > _LARGEST:
            raise OSError("read() gives %s, which needs over 24 bits: lower SCALE" % value)
        return count
