"""Camera frames from any callable, as the two channels of the `speckle` profile."""

from time import ticks_add, ticks_diff, ticks_us  # type: ignore[attr-defined]

from ubeat.camera import Camera
from ubeat.sensors import MISSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable


class Frames:
    channels = 2

    def __init__(
        self,
        grab: "Callable[[], bytearray | None]",
        pixels: int,
        rate_millihz: int,
        self_timed: bool = False,
    ) -> None:
        """`grab()` returns a frame of `pixels` bytes, and is called at the given rate.

        With `self_timed`, the camera sets the pace: `grab` waits for its next frame, or returns
        None until that has come.
        """
        self._grab = grab
        self._camera = Camera(pixels, (rate_millihz + 500) // 1000)
        self._period_us = (1_000_000_000 + rate_millihz // 2) // rate_millihz
        self._self_timed = self_timed
        self.poll_ms = 1

    def start(self) -> None:
        self._due_us = ticks_us()
        self._last_us: int | None = None

    def read(self, samples: "array[int]") -> int:
        period = self._period_us
        now_us = ticks_us()
        early_us = ticks_diff(self._due_us, now_us)
        if 1000 <= early_us <= 2 * period:
            self.poll_ms = early_us // 1000
            return 0
        frame = self._grab()
        if frame is None:
            self.poll_ms = 1
            return 0
        taken_us = ticks_us() if self._self_timed else now_us
        missed = 0
        if self._last_us is not None:
            missed = max((ticks_diff(taken_us, self._last_us) + (period >> 2)) // period - 1, 0)
        self._last_us = taken_us
        if not 0 <= missed < len(samples) // 2 - 1:
            raise OSError("overrun: the frames were not collected in time")
        if self._self_timed:
            self._due_us = ticks_add(taken_us, period - (period >> 2))
        else:
            self._due_us = ticks_add(now_us if missed else self._due_us, period)
        self.poll_ms = max(ticks_diff(self._due_us, now_us) // 1000, 0)
        sums = self._camera.push(frame)
        for i in range(2 * missed):
            samples[i] = MISSING
        samples[2 * missed] = sums[0]
        samples[2 * missed + 1] = sums[1]
        return missed + 1

    def stop(self) -> None:
        pass
