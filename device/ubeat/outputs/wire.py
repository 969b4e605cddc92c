"""Sends events, samples and faults as the lines of shared_specs/wire.md."""

from array import array
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat import backend

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

# Declared: wire_line
_KIND_PREMATURE = const(8)
_NUMBER = const(0)
_FIRST = const(1)
_COUNT = const(2)
_CHANNELS = const(3)
_FRAME = const(4)
_FRAME_REST = const(5)
# End of declared

_LAST_NUMBER = const(0x3FFFFFFF)
_HEADER_EVERY_MS = const(5000)
_LINE_VALUES = const(48)
_LINE_BYTES = const(640)
_LONGEST_FAULT = const(200)


def _named(word: int, field: bytes, first_code: int, names: bytes) -> bytes:
    """A template that gives the name of a word's code, or nothing if it has none."""
    return b"".join(
        bytes((3, word, code, len(field) + len(name))) + field + name
        for code, name in enumerate(names.split(), first_code)
    )


# wire_text.py explains the codes.
_TIME = b" t_ms=\xb1"
_SHAPE = b" quality=\xc4 channel=\xc5 amplitude=\xc6 slope=\xc7 lead_ms=\xd8 lag_ms=\xd9\0"
_MARK = _TIME + b" interval_ms=\xd3" + _SHAPE
_SPAN = _TIME + b" duration_ms=\xd3" + _SHAPE
_REASONS = b"weak machine hum too_fast too_slow unclear"
_EVENTS = (
    None,
    b"beat" + _MARK,
    b"breath" + _MARK,
    b"status"
    + _TIME
    + b" heart_rate=\xd3 breath_rate=\xd4 state="
    + _named(5, b"", 0, b"learning ok motion no_signal clipping noisy")
    + _named(6, b" reason=", 1, _REASONS)
    + _named(7, b" rhythm=", 1, b"steady irregular")
    + _named(8, b" breath_reason=", 1, _REASONS)
    + b"\0",
    b"apnoea" + _SPAN,
    b"gap" + _SPAN,
    b"pulse" + _MARK,
    b"pause" + _SPAN,
)
_PREMATURE_BEAT = b"beat" + _MARK[:-1] + b" premature=1\0"
_RAW = b"raw frame=\x02\x01\0"
_LOST = b"lost frame=\x02 frames=\x80\0"
_COUNTERS = b" drift_ppm=\x80 late=\x81 dropped=\x82 awake_pct=\xd3 wake_hz=\xd4\0"


class Wire:
    def __init__(
        self,
        links: "Sequence[Any]",
        about: bytes,
        channels: int,
        raw: bool = False,
        profile: "Sequence[bytes]" = (),
    ) -> None:
        """`about` is the header's fixed fields, and `profile` the parts of a user's own profile."""
        self.links = tuple(links)
        self._raw = raw
        self._header = b"header version=1 " + about + _COUNTERS
        self._profile = tuple(
            b"profile part=%d parts=%d text=" % (part, len(profile)) + text + b"\0"
            for part, text in enumerate(profile)
        )
        self._part = 0
        self._parts_due = len(profile)
        self._render = backend.load("wire_text").render
        self._line = bytearray(_LINE_BYTES)
        self._own = array("i", (0, 0, 0, channels, 0, 0))
        self._words = array("i", (0, 0, 0, 0, 0))
        self._header_ms: int | None = None
        self._fault: str | None = None
        self._error = b""
        self._premature = False
        for link in self.links:
            link.put(self._line, 0)  # Ends whatever line a reset has cut off.

    def event(self, record: array) -> None:
        kind = record[0]
        if kind != _KIND_PREMATURE:
            self._send(_PREMATURE_BEAT if self._premature else _EVENTS[kind], record)
        self._premature = kind == _KIND_PREMATURE

    def samples(self, block: "array[int] | None", frames: int) -> None:
        if not self._raw:
            return
        own = self._own
        channels = own[_CHANNELS]
        own[_FIRST] = 0
        while frames:
            if block is None:
                count = self._words[0] = frames
                self._send(_LOST, self._words)
            else:
                count = min(frames, _LINE_VALUES // channels)
                own[_COUNT] = count * channels
                self._send(_RAW, block)
                own[_FIRST] += count * channels
            frames -= count
            count += own[_FRAME_REST]
            own[_FRAME] += count // 10_000
            own[_FRAME_REST] = count % 10_000

    def flush(self, loop: "Any") -> None:
        now_ms = ticks_ms()
        repeat = self._header_ms is None or ticks_diff(now_ms, self._header_ms) >= _HEADER_EVERY_MS
        if repeat:
            self._header_ms = now_ms
            self._send_header(loop)
            if self._profile and not self._parts_due:
                self._parts_due = 1
        if loop.fault != self._fault:
            self._fault = loop.fault
            self._error = _error_line(loop.fault) if loop.fault else b""
            repeat = True
        if repeat and self._error:
            self._send(self._error, self._words)
        if self._parts_due:
            self._parts_due -= 1
            self._send(self._profile[self._part], self._words)
            self._part = (self._part + 1) % len(self._profile)
        for link in self.links:
            link.flush()

    def _send_header(self, loop: "Any") -> None:
        counters = self._words
        counters[0] = loop.clock.drift_ppm
        counters[1] = getattr(loop.sensor, "late", 0)
        if loop.sleeper:
            loop.sleeper.report(counters, 3)
        for link in self.links:
            counters[2] = link.dropped
            length = self._render(self._line, self._header, counters, self._own)
            link.put(self._line, length)
        self._count_line()

    def _send(self, template: "bytes | None", words: array) -> None:
        length = self._render(self._line, template, words, self._own)
        for link in self.links:
            link.put(self._line, length)
        self._count_line()

    def _count_line(self) -> None:
        own = self._own
        own[_NUMBER] = own[_NUMBER] % _LAST_NUMBER + 1  # 0 is only ever a run's first line.


def _error_line(fault: str) -> bytes:
    codes = fault.encode()[:_LONGEST_FAULT]
    return (
        b"error " + bytes(c if 32 <= c < 127 and c not in (36, 42) else 63 for c in codes) + b"\0"
    )
