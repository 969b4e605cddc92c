"""Keeps a sensor's frames in step with the board's clock. See shared_specs/acquisition.md."""

from array import array
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat import backend
from ubeat.pipeline import zeros

_STEP = const(1)
_PHASE = const(2)
_ONE = const(1 << 16)
_AFRESH = const(2 << 16)
_LONGEST_WINDOW = const(1 << 17)
_MOST_DRIFT = const(_ONE // 3)


class Clock:
    """Counts in sixteenths of a frame, and only differences, so that nothing ever wraps."""

    def __init__(self, rate_millihz: int, channels: int, block_frames: int) -> None:
        rate = self._rate_millihz = rate_millihz
        second = 16 * rate // 1000
        self._dead_band = 32 + second // 100
        self._slack = 32 + second // 16
        self._patience = 64 + second // 2
        self._settling = second >> 3  # 32 s, over 256
        self._retime = backend.load("retime").retime
        self._retimer = zeros(3 + 4 * channels)
        self._retimer[0] = channels
        self._retimer[_PHASE] = _AFRESH
        self.retimed = zeros((2 * block_frames + 2) * channels)
        self.correcting = False
        self.drift_ppm = 0
        self._window_due = self._window_got = 0
        self.anchor(ticks_ms())

    def anchor(self, now_ms: int) -> None:
        """Declare that the frames fed so far end at this moment."""
        self._then_ms = now_ms
        self._rest = self._behind = self._due = 0

    def retime(self, samples: array, frames: int) -> int:
        """Resample into `retimed`, and return how many frames that made."""
        return self._retime(self._retimer, samples, self.retimed, frames)

    def catch_up(self, now_ms: int, fed: int) -> int:
        """While no frames can be used: how many to skip, after `fed` since the last call."""
        self._advance(now_ms, fed)
        self._retimer[_PHASE] = _AFRESH
        frames = max(self._behind >> 4, 0)
        self._behind -= frames << 4
        self._due = 0
        return frames

    def compare(self, now_ms: int, got: int, fed: int) -> "str | None":
        """Account for `got` frames read and `fed` passed on. Return what is wrong, if anything."""
        self._advance(now_ms, fed)
        due = self._due
        if got == 0:
            return "the sensor has stopped giving samples" if due > self._patience else None
        self._due = 0
        got <<= 4
        if abs(got - due) > (due >> 2) + self._slack:
            return self._wrong_rate(got, due)
        got += self._window_got
        due += self._window_due
        if abs(got - due) > (due >> 2) + self._slack:
            self._window_due = self._window_got = 0
            return self._wrong_rate(got, due)
        while due > _LONGEST_WINDOW:
            got >>= 1
            due >>= 1
        self._window_got = got
        self._window_due = due
        if self.correcting or abs(self._behind) > self._dead_band:
            self.correcting = True
            drift = max(-_MOST_DRIFT, min(((got - due) << 12) // ((due >> 4) or 1), _MOST_DRIFT))
            self.drift_ppm = drift * 15625 >> 10
            behind = self._behind - ((_AFRESH - self._retimer[_PHASE]) >> 12)
            pull = max(-1024, min((behind << 8) // self._settling, 1024))
            self._retimer[_STEP] = _ONE + drift - pull
        return None

    def _advance(self, now_ms: int, fed: int) -> None:
        elapsed_ms = ticks_diff(now_ms, self._then_ms)
        self._then_ms = now_ms
        due = 0
        rest = self._rest
        while elapsed_ms > 0:  # In pieces, whose products are small integers.
            rest += min(elapsed_ms, 256) * self._rate_millihz
            due += rest // 62500
            rest %= 62500
            elapsed_ms -= 256
        self._rest = rest
        self._due += due
        self._behind += due - (fed << 4)

    def _wrong_rate(self, got: int, due: int) -> str:
        rate = self._rate_millihz
        return "the sensor gives about %d samples a second, and the plan needs %d" % (
            (got * rate // max(due, 1) + 500) // 1000,
            (rate + 500) // 1000,
        )
