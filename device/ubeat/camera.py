"""Turns 8-bit camera frames into the two channels of the `speckle` profile.

    camera = Camera(32 * 32, 53)
    pipeline.feed(camera.push(frame), 1)

shared_specs/camera.md explains how the reference frame is chosen.
"""

from array import array

from micropython import const

from ubeat import backend

MAX_PIXELS = const(16384)
_LOOKS = const(32)
_MAX_LEVEL = const(1 << 23)
_LARGE = const(1 << 29)
_SETTLE = const(0)
_OUT_ENDS = const(2)
_BACK_ENDS = const(4)


class Camera:
    def __init__(self, pixels: int, rate_hz: int) -> None:
        """`rate_hz` is the frame rate, rounded. The camera keeps five frames."""
        if not 1 <= pixels <= MAX_PIXELS:
            raise ValueError("a frame must have 1 to 16384 pixels")
        if not 1 <= rate_hz <= 2000:
            raise ValueError("the frame rate must be 1 to 2000")
        self._kernel = backend.load("frame_sums").frame_sums
        self._pixels = pixels
        self._previous = bytearray(pixels)
        self._reference = bytearray(pixels)
        self._far = bytearray(pixels)
        self._best = bytearray(pixels)
        self._spare = bytearray(pixels)
        self._sums = array("i", (0, 0, pixels))
        self._probe = array("i", (0, 0, pixels))
        self._stride = max(1, (5 * rate_hz + 16) // _LOOKS)
        self._wait = -1
        self._level = self._span = self._best_away = self._best_distance = 0
        self._sign = 1
        self._start(_SETTLE)

    def push(self, frame: bytearray) -> array:
        """Take a frame of bytes. The first two words of the reused result are its sums."""
        if len(frame) != self._pixels:
            raise ValueError("the frame has the wrong number of pixels")
        sums = self._sums
        wait = self._wait
        if wait < 0:
            self._kernel(frame, self._previous, self._far, sums)
            self._kernel(frame, self._reference, self._far, sums)
            wait = self._stride
        self._kernel(frame, self._previous, self._reference, sums)
        if wait > 1:
            self._wait = wait - 1
            sums[1] = self._level + self._sign * sums[1]
        else:
            self._wait = self._stride
            self._look(frame, sums)
        return sums

    def _start(self, round_: int) -> None:
        self._round = round_
        self._looks = 0
        self._least = self._quietest = _LARGE
        self._most = 0
        if round_ <= 1:
            self._cycle_least = _LARGE
            self._cycle_most = 0
        if round_ != _OUT_ENDS and round_ != _BACK_ENDS:
            self._best_score = 0 - _LARGE

    def _look(self, frame: bytearray, sums: array) -> None:
        change = sums[0]
        away = distance = sums[1]
        sums[1] = self._level + self._sign * distance
        if distance < self._least:
            self._least = distance
        if distance > self._most:
            self._most = distance
        if change < self._quietest:
            self._quietest = change
        # The kernel is also the only way to copy a frame without allocating.
        self._kernel(frame, self._spare, self._far, self._probe)
        if self._round > _OUT_ENDS:
            away = self._probe[1]
        score = away - min(2 * self._stride, 64) * change
        if score > self._best_score:
            self._best_score = score
            self._best_away = away
            self._best_distance = distance
            self._best, self._spare = self._spare, self._best
        self._looks += 1
        if self._looks == _LOOKS:
            self._end_round(frame, sums[1])

    def _end_round(self, frame: bytearray, output: int) -> None:
        round_ = self._round
        least = self._cycle_least = min(self._cycle_least, self._least)
        most = self._cycle_most = max(self._cycle_most, self._most)
        noise = 5 * self._quietest >> 2
        following = round_ + 1
        renewed = flipped = False
        if 8 * self._least > 7 * self._most and self._least > noise:
            self._kernel(frame, self._best, self._far, self._probe)
            renewed = flipped = True
            following = _SETTLE
        elif round_ == _SETTLE:
            renewed = flipped = self._best_distance > noise
        elif round_ == _OUT_ENDS:
            self._far, self._best = self._best, self._far
            self._span = self._best_distance
        elif round_ == _BACK_ENDS:
            inside = 8 * self._best_away > 9 * self._span
            renewed = self._best_away > noise and (inside or (3 * least > most and least > noise))
            flipped = 2 * self._best_distance > least + most
            following = 1
        level = self._level
        if renewed:
            self._reference, self._best = self._best, self._reference
            if flipped:
                self._sign = 0 - self._sign
            self._kernel(frame, self._spare, self._reference, self._probe)
            level = max(0 - _MAX_LEVEL, min(output - self._sign * self._probe[1], _MAX_LEVEL))
        elif level > _MAX_LEVEL >> 1 or level < 0 - (_MAX_LEVEL >> 1):
            level -= level >> 16
        self._level = level
        self._start(following)
