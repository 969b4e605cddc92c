"""Plays stored samples round and round at the board's pace. This is `--sensor demo`."""

from array import array
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from ubeat import backend


class Playback:
    buffer_ms = 2000

    def __init__(self, data: bytes, rate_millihz: int, channels: int = 1) -> None:
        """`data` is interleaved little-endian 16-bit samples."""
        self.channels = channels
        self._data = data
        self._rate_millihz = rate_millihz
        self._layout = array(
            "i", [0, len(data), channels, 2 * channels, 1, 0] + list(range(0, 2 * channels, 2))
        )
        self._unpack = backend.load("fifo_words").unpack

    def start(self) -> None:
        self._then_ms = ticks_ms()
        self._due = self._rest = 0

    def read(self, samples: array) -> int:
        now_ms = ticks_ms()
        elapsed_ms = ticks_diff(now_ms, self._then_ms)
        self._then_ms = now_ms
        if elapsed_ms > self.buffer_ms:
            raise OSError("overrun: the samples were not collected in time")
        self._rest += elapsed_ms * (self._rate_millihz % 1000)
        thousandths = elapsed_ms * (self._rate_millihz // 1000) + self._rest // 1000 + self._due
        self._rest %= 1000
        frames = min(thousandths // 1000, len(samples) // self.channels)
        self._due = thousandths - 1000 * frames
        self._unpack(self._layout, self._data, samples, frames)
        return frames

    def stop(self) -> None:
        pass
