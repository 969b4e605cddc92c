"""The meaning of one line of the wire protocol."""

import re
from binascii import crc_hqx
from dataclasses import dataclass, field
from typing import NamedTuple

from microbeat.errors import InputError
from microbeat.events import KINDS, REASONS, RHYTHMS, STATES, Event, from_record
from microbeat.profiles import MAX_CHANNELS

WIRE_VERSION = 1
NO_PROFILE = "none"
NO_PLAN = "00000000"
"""In the header of a board that only sends its samples."""

_FRAME = re.compile(rb"\$((\d{1,10}) ([a-z]+)([ -#%-)+-~]*)) \*([0-9A-F]{4})")
_WHOLE = re.compile(r"-?\d{1,14}")
_TENTHS = re.compile(r"-?\d{1,14}\.\d")
_RATE = re.compile(r"\d{1,4}(\.\d{1,3})?")
_VALUES = re.compile(r"-?\d{1,10}([ ,]-?\d{1,10})*")

# Words 3 onward of an event record. Names that end in _ms or _rate carry one decimal.
_MARK = ("interval_ms", "quality", "channel", "amplitude", "slope", "lead_ms", "lag_ms")
_FIELDS = {
    "beat": _MARK,
    "breath": _MARK,
    "pulse": _MARK,
    "status": ("heart_rate", "breath_rate"),
    "apnoea": ("duration_ms", *_MARK[1:]),
    "gap": ("duration_ms", *_MARK[1:]),
    "pause": ("duration_ms", *_MARK[1:]),
}
_IN_TENTHS = ("_ms", "_rate", "_pct", "_hz")
_NAMED = (("reason", REASONS), ("rhythm", RHYTHMS), ("breath_reason", REASONS))


@dataclass(frozen=True)
class Header:
    """Two headers are equal if they describe the same program, whatever their counters say."""

    profile: str
    rate_hz: float
    channels: int
    plan: str
    sensor: str
    drift_ppm: int = field(default=0, compare=False)
    late: int = field(default=0, compare=False)
    dropped: int = field(default=0, compare=False)
    awake_pct: float = field(default=0, compare=False)
    """0 unless the board sleeps between reads, as for `wake_hz`."""
    wake_hz: float = field(default=0, compare=False)


class Finding(NamedTuple):
    record: tuple[int, ...]
    """The event's ten words, for `events.from_record`."""
    premature: bool = False

    def event(self) -> Event:
        return from_record(self.record, self.premature)


class Samples(NamedTuple):
    frame: int
    channels: int
    values: list[int]


class Lost(NamedTuple):
    frame: int
    frames: int


class Fault(NamedTuple):
    text: str


class ProfilePart(NamedTuple):
    part: int
    parts: int
    text: str


Content = Header | Finding | Samples | Lost | Fault | ProfilePart


class Line(NamedTuple):
    number: int
    content: Content | None
    """None for a kind of line that a later release has added."""


def parse_line(text: bytes) -> Line | None:
    """Read a line from its `$` to its checksum. None if it is damaged."""
    match = _FRAME.fullmatch(text)
    if not match or crc_hqx(match[1], 0xFFFF) != int(match[5], 16):
        return None
    try:
        return Line(int(match[2]), _content(match[3].decode(), match[4].decode().strip()))
    except InputError:
        raise
    except (ValueError, KeyError):
        return None


def format_line(number: int, body: str) -> bytes:
    checked = f"{number} {body}".encode()
    return b"$%s *%04X\n" % (checked, crc_hqx(checked, 0xFFFF))


def finding_text(finding: Finding) -> str:
    """As a board would have sent it."""
    code, second, tenths, *words = finding.record
    kind = KINDS[code]
    numbers = {name: word for name, word in zip(_FIELDS[kind], words, strict=False) if word}
    fields = {
        name: f"{word / 10:.1f}" if name.endswith(_IN_TENTHS) else word
        for name, word in ({"t_ms": second * 10_000 + tenths} | numbers).items()
    }
    if kind == "status":
        fields["state"] = STATES[words[2]]
        named = zip(_NAMED, words[3:], strict=False)
        fields |= {key: str(names[n]) for (key, names), n in named if 0 < n < len(names)}
    if finding.premature:
        fields["premature"] = 1
    return " ".join([kind, *(f"{name}={value}" for name, value in fields.items())])


def _content(kind: str, body: str) -> Content | None:
    if kind == "error":
        return Fault(body)
    if kind == "raw":
        return _samples(body)
    fields = dict(pair.partition("=")[::2] for pair in body.split())
    if kind == "header":
        return _header(fields)
    if kind == "lost":
        return Lost(_count(fields["frame"]), _count(fields["frames"]))
    if kind == "profile":
        return ProfilePart(_count(fields["part"]), _count(fields["parts"]), fields["text"])
    return _finding(kind, fields) if kind in _FIELDS else None


def _header(fields: dict[str, str]) -> Header:
    if (version := _count(fields["version"])) != WIRE_VERSION:
        raise InputError(
            f"the board speaks wire protocol {version} and this microbeat {WIRE_VERSION}: "
            "upgrade microbeat, or flash the board again"
        )
    rate_hz = float(_matching(_RATE, fields["rate_hz"]))
    channels = _count(fields["channels"])
    if not (rate_hz and 0 < channels <= MAX_CHANNELS):
        raise ValueError(fields)
    drift_ppm, late, dropped = (_number(name, fields) for name in ("drift_ppm", "late", "dropped"))
    awake_pct, wake_hz = (_number(name, fields) / 10 for name in ("awake_pct", "wake_hz"))
    program = fields["profile"], rate_hz, channels, fields["plan"], fields["sensor"]
    return Header(*program, drift_ppm, late, dropped, awake_pct, wake_hz)


def _finding(kind: str, fields: dict[str, str]) -> Finding:
    second, tenths = divmod(_count(_matching(_TENTHS, fields["t_ms"]).replace(".", "")), 10_000)
    words = [KINDS.index(kind), second, tenths, *(_number(name, fields) for name in _FIELDS[kind])]
    if kind == "status":
        # A later release may have more names, which must not cost the line.
        named = [names.index(n) if (n := fields.get(key)) in names else 0 for key, names in _NAMED]
        words += [STATES.index(fields["state"]), *named, 0]
    return Finding(tuple(words), kind == "beat" and fields.get("premature") == "1")


def _samples(body: str) -> Samples:
    frame, values = body.split(" ", 1)
    commas = {each.count(",") for each in _matching(_VALUES, values).split(" ")}
    (between,) = commas
    numbers = list(map(int, values.replace(",", " ").split(" ")))
    return Samples(_count(frame.removeprefix("frame=")), between + 1, numbers)


def _number(name: str, fields: dict[str, str]) -> int:
    if name not in fields:
        return 0
    pattern = _TENTHS if name.endswith(_IN_TENTHS) else _WHOLE
    return int(_matching(pattern, fields[name]).replace(".", ""))


def _count(text: str) -> int:
    if not text.isdigit() or len(text) > 15:
        raise ValueError(text)
    return int(text)


def _matching(pattern: re.Pattern[str], text: str) -> str:
    if not pattern.fullmatch(text):
        raise ValueError(text)
    return text
