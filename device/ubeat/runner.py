"""Runs a plan on samples that the host sends. A flashed board has no need of it."""

from array import array

import micropython

from ubeat.pipeline import Pipeline

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any


def take(count: int, receive: "Callable[[Any], object]") -> "array[int]":
    words = array("i", bytes(4 * count))
    receive(words)
    return words


class Runner:
    """With `trace`, it sends the bus after each hop. With `locked`, allocating is an error."""

    spans: "Sequence[int]" = ()
    """If set, only a checksum of these is sent. Each is a start, a length, and a table's width."""

    def __init__(
        self, stage_names: "Sequence[str]", words: "Sequence[int]", trace: bool, locked: bool
    ) -> None:
        self._pipeline = Pipeline(stage_names, words, self._keep, not trace)
        self._trace = trace
        self._locked = locked
        self._events = bytearray()
        self._filled = 0

    def _keep(self, record: "Any") -> None:
        if self._locked:
            micropython.heap_unlock()
        self._events.extend(record)
        if self._locked:
            micropython.heap_lock()

    def _checksum(self) -> bytes:
        from binascii import crc32

        bus, spans, checksum = memoryview(self._pipeline.bus), self.spans, 0
        for i in range(0, len(spans), 3):
            at = spans[i]
            checksum = crc32(bus[at : at + spans[i + 1] + bus[at] * spans[i + 2]], checksum)
        return checksum.to_bytes(4, "little")

    def run(
        self,
        blocks: "Sequence[int]",
        receive: "Callable[[Any], object]",
        send: "Callable[[Any], object]",
    ) -> None:
        """For each n in `blocks`: feed n frames, skip -n, or finish if it is 0. Events go last."""
        pipeline = self._pipeline
        for frames in blocks:
            if frames > 0:
                samples = take(frames * pipeline.channels, receive)
            if self._locked:
                micropython.heap_lock()
            try:
                if frames > 0:
                    pipeline.feed(samples, frames)
                elif frames < 0:
                    pipeline.skip(0 - frames)
                else:
                    pipeline.finish()
            finally:
                if self._locked:
                    micropython.heap_unlock()
            self._filled = (self._filled + abs(frames)) % pipeline.hop
            if self._trace and (self._filled == 0 or frames == 0):
                send(self._checksum() if self.spans else pipeline.bus)
        send(self._events)
        self._events = bytearray()
