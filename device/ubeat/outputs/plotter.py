"""Bare `label:value` lines for the Thonny and Arduino plotters."""

from array import array

from micropython import const

from ubeat import backend

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

_KIND_STATUS = const(3)
_RATES = b"heart_rate:\x93 breath_rate:\x94\0"
_PLOTTED_MILLIHZ = const(50_000)


class Plotter:
    def __init__(
        self, links: "Sequence[Any]", rate_millihz: int, channels: int, raw: bool = False
    ) -> None:
        """Sends both rates once a second, 0 if unknown; or with `raw`, about 50 frames a second."""
        self._links = tuple(links)
        self._raw = raw
        self._every = max(rate_millihz // _PLOTTED_MILLIHZ, 1)
        self._next = 0
        labels = (b"ch%d:" % channel + bytes((0x80 + channel,)) for channel in range(channels))
        self._template = b" ".join(labels) + b"\0"
        self._frame = array("i", range(channels))
        self._render = backend.load("wire_text").render
        self._line = bytearray(48 + 16 * channels)
        self._bare = array("i", (-1,))

    def event(self, record: array) -> None:
        if record[0] == _KIND_STATUS and not self._raw:
            self._send(_RATES, record)

    def samples(self, block: "array[int] | None", frames: int) -> None:
        if block is None or not self._raw:
            return
        frame = self._frame
        channels = len(frame)
        while self._next < frames:
            for channel in range(channels):
                frame[channel] = block[self._next * channels + channel]
            if frame[0] >> 24 in (0, -1):
                self._send(self._template, frame)
            self._next += self._every
        self._next -= frames

    def flush(self, loop: "Any") -> None:
        for link in self._links:
            link.flush()

    def _send(self, template: bytes, words: array) -> None:
        length = self._render(self._line, template, words, self._bare)
        for link in self._links:
            link.put(self._line, length)
