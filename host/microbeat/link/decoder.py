"""Turns the bytes from a board, however they are split, into messages, and counts the losses."""

import re
from typing import NamedTuple

from microbeat.link.lines import Content, Header, Line, parse_line

MAX_LINE_BYTES = 1024
_LAST_NUMBER = 2**30 - 1
_NEAR_WRAP = 2**20
_LINE_END = re.compile(rb"[\r\n]+")
_CHECKSUM_END = re.compile(rb" \*[0-9A-F]{4}$")


class Started(NamedTuple):
    """The lines that follow belong to a new run of the board's program, with its own clock."""

    from_the_beginning: bool


class Text(NamedTuple):
    """Something else that the board printed, such as a traceback. Control codes are removed."""

    text: str


class Message(NamedTuple):
    content: Content | Started | Text | None
    """None for a line that is damaged or of an unknown kind."""
    source: bytes
    """The line as it came, without its end. Empty for `Started`."""


class Decoder:
    """`feed` raises only InputError, and only for another version of the protocol."""

    def __init__(self) -> None:
        self.received = 0
        self.lost = 0
        """Lines that the sequence numbers show to be missing, damaged ones included."""
        self.damaged = 0
        self.header: Header | None = None
        self._last: int | None = None
        self._rest = b""

    def feed(self, data: bytes) -> list[Message]:
        *lines, rest = _LINE_END.split(self._rest + data)
        self._rest = rest[-MAX_LINE_BYTES:]
        return [message for line in lines for message in self._read(line[-MAX_LINE_BYTES:])]

    def end(self) -> list[Message]:
        """The stream has ended or broken off, so what follows cannot continue its last line."""
        return self.feed(b"\n")

    def _read(self, source: bytes) -> list[Message]:
        # A reset, or a lost line end, leaves several beginnings on one line.
        before, *beginnings = source.split(b"$")
        messages = []
        if _CHECKSUM_END.search(before.rstrip()):
            self.damaged += 1
            messages.append(Message(None, before))
        elif before.strip():
            text = "".join(c for c in before.decode(errors="replace") if c.isprintable())
            messages.append(Message(Text(text), before))
        for beginning in beginnings:
            text_bytes = b"$" + beginning.rstrip()
            line = parse_line(text_bytes)
            if line is None:
                self.damaged += 1
            elif self._starts_a_run(line):
                messages.append(Message(Started(line.number == 0), b""))
            messages.append(Message(line and line.content, text_bytes))
        return messages

    def _starts_a_run(self, line: Line) -> bool:
        last, self._last = self._last, line.number
        self.received += 1
        if last is not None and last > _LAST_NUMBER - _NEAR_WRAP and 0 < line.number < _NEAR_WRAP:
            last -= _LAST_NUMBER
        header = line.content if isinstance(line.content, Header) else None
        reflashed = header is not None and self.header not in (None, header)
        if last is None or line.number <= last or reflashed:
            self.header = header
            return True
        self.lost += line.number - last - 1
        self.header = header or self.header
        return False
