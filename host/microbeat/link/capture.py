"""Reads captures: the files that `microbeat monitor --record` writes, and terminal logs."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import BinaryIO, NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from microbeat.errors import InputError, ProfileError
from microbeat.events import Event, from_record, with_whole_gaps
from microbeat.link.decoder import Decoder, Started
from microbeat.link.lines import (
    NO_PLAN,
    Fault,
    Finding,
    Header,
    Lost,
    ProfilePart,
    Samples,
    parse_line,
)
from microbeat.link.recorder import CAPTURE_VERSION, MAGIC
from microbeat.plan import EVENT_WORDS
from microbeat.profiles import Profile, parse_profile, shipped_versions
from microbeat.samples import COUNT_LIMIT
from microbeat.series import Series, Store, padded, place

MAX_VALUES = 500_000_000
_CHUNK_BYTES = 1 << 20
_BATCH_ROWS, _BATCH_NUMBERS = 1 << 12, 1 << 18
_MAX_FAULT_NOTES = 5
_CANDIDATE = re.compile(rb"\$[^$*\r\n]+\*[0-9A-F]{4}")
_VERSION = re.compile(re.escape(MAGIC) + rb" version=(\d{1,9})")
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


@dataclass(frozen=True, eq=False)
class Capture:
    """One run of a board. Times count from the capture's beginning, as in any recording."""

    events: list[Event]
    """What the board reported."""
    samples: NDArray[np.float32] | None
    """What its pipeline was fed, as (frames, channels) with NaN where lost. Needs `--raw`."""
    rate_hz: float
    channels: int
    profile: Profile | None
    """None for a user's own profile whose text is not in the capture."""
    profile_name: str
    sensor: str
    start_ms: float
    """The board's time at the capture's beginning; 0 if that was the board's start."""
    exact: bool
    """Whether processing `samples` gives `events`, followed by those still pending at the end."""
    notes: list[str]
    """What the user should know: losses, faults, and why a replay may differ."""


class StoredEvents:
    """A run's findings in a temporary file, which can be gone through more than once."""

    def __init__(self, findings: Series, start: int) -> None:
        """`start` is the capture's beginning on the board's clock, in tenths of a millisecond."""
        self._findings, self._start = findings, start

    def __iter__(self) -> Iterator[Event]:
        return with_whole_gaps(self._as_sent())

    def __bool__(self) -> bool:
        return any(self._as_sent())

    def _as_sent(self) -> Iterator[Event]:
        for first in range(0, len(self._findings), _BATCH_ROWS):
            rows = self._findings[first : first + _BATCH_ROWS].astype(np.int64).tolist()
            for kind, second, tenths, *words, premature in rows:
                if (time := second * 10_000 + tenths - self._start) >= 0:
                    yield from_record((kind, *divmod(time, 10_000), *words), bool(premature))


class StoredCapture(NamedTuple):
    """A capture of any length, with its events and samples in temporary files."""

    about: Capture
    events: StoredEvents
    samples: Series | None


class _Rows:
    """Gathers numbers, and stores them as rows a batch at a time."""

    def __init__(self, width: int) -> None:
        self._store = Store(width)
        self._numbers: list[int] = []

    def add(self, numbers: Iterable[int]) -> None:
        self._numbers += numbers
        if len(self._numbers) > _BATCH_NUMBERS:
            self.stored()

    def stored(self) -> Store:
        self._store.append(np.array(self._numbers, float).reshape(-1, self._store.width).T)
        self._numbers = []
        return self._store


@dataclass(eq=False)
class _Run:
    number: int
    from_the_beginning: bool
    header: Header | None = None
    lines: int = 0
    lost_lines: int = 0
    findings: _Rows = field(default_factory=lambda: _Rows(EVENT_WORDS + 1))
    samples: dict[int, tuple[_Rows, _Rows]] = field(default_factory=dict)
    """By the number of channels: the frames' numbers, and their counts."""
    next_frame: int = 0
    first_frame: int | None = None
    end_frame: int = 0
    """These two count lost frames too."""
    profile_parts: dict[int, ProfilePart] = field(default_factory=dict)
    faults: dict[str, None] = field(default_factory=dict)

    def add(self, content: object) -> None:
        match content:
            case Header():
                self.header = content
            case Finding(record, premature):
                self.findings.add((*record, premature))
            case Samples(frame, channels, values):
                if channels not in self.samples:
                    self.samples[channels] = _Rows(1), _Rows(channels)
                self.next_frame = frame + len(values) // channels
                self._cover(frame, self.next_frame)
                self.samples[channels][0].add(range(frame, self.next_frame))
                self.samples[channels][1].add(values)
            case Lost(frame, frames):
                self._cover(frame, frame + frames)
            case ProfilePart():
                self.profile_parts[content.part] = content
            case Fault(text):
                if len(self.faults) < _MAX_FAULT_NOTES:
                    self.faults[text] = None
            case _:
                return
        self.lines += 1

    def _cover(self, first: int, end: int) -> None:
        self.first_frame = first if self.first_frame is None else min(self.first_frame, first)
        self.end_frame = max(self.end_frame, end)


def is_capture(first_bytes: bytes) -> bool:
    """Whether a file that begins so is a capture. Some kilobytes are enough."""
    if first_bytes.startswith(_UTF16_MARKS):
        first_bytes = first_bytes.decode("utf-16", errors="replace").encode()
    if first_bytes.removeprefix(codecs.BOM_UTF8).startswith(MAGIC):
        return True
    try:
        return any(parse_line(line) for line in _CANDIDATE.findall(first_bytes))
    except InputError:  # Another version, which reading it will report.
        return True


def read_capture(source: str | os.PathLike[str] | BinaryIO) -> Capture:
    """Read a capture by its path, or from a binary file. Of several runs, the longest is read."""
    if isinstance(source, str | os.PathLike):
        try:
            with open(source, "rb") as file:
                return read_capture(file)
        except OSError as error:
            raise InputError(f"cannot read {os.fspath(source)}: {error.strerror}") from None
    about, events, samples = store_capture(source)
    if samples is None:
        return replace(about, events=list(events))
    check_span(len(samples), about.channels, MAX_VALUES)
    return replace(about, events=list(events), samples=samples.whole(np.float32))


def store_capture(file: BinaryIO) -> StoredCapture:
    longest, count = None, 0
    for run in _runs(file):
        count += 1
        if run.header and (longest is None or run.lines > longest.lines):
            longest = run
    if longest is None:
        raise InputError("the capture has no header line: record for at least 5 s")
    notes = []
    if count > 1:
        notes.append(
            f"the board started {count} times in this log; run {longest.number}, "
            "the longest, was read (cut the file at a `$0 header` line to read another)"
        )
    return _assemble(longest, notes)


def check_span(frames: int, channels: int, most: int) -> None:
    if frames * channels > most:
        raise InputError(f"the capture spans {frames:,} frames; the limit is {most:,} values")


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    chunk = file.read(_CHUNK_BYTES)
    wide = chunk.startswith(_UTF16_MARKS)
    narrow = codecs.getincrementaldecoder("utf-16")(errors="replace")
    while chunk:
        yield narrow.decode(chunk).encode() if wide else chunk
        chunk = file.read(_CHUNK_BYTES)
    yield b"\n"


def _runs(file: BinaryIO) -> Iterator[_Run]:
    decoder, run = Decoder(), None
    for index, chunk in enumerate(_chunks(file)):
        found = _VERSION.search(chunk[:80]) if index == 0 else None
        if found and int(found[1]) > CAPTURE_VERSION:
            raise InputError(f"capture version {int(found[1])} needs a newer microbeat")
        for line in chunk.splitlines(keepends=True):
            lost_before = decoder.lost
            for content, _ in decoder.feed(line):
                if isinstance(content, Started):
                    yield from [run] if run else []
                    run = _Run(run.number + 1 if run else 1, content.from_the_beginning)
                elif run:
                    if isinstance(content, Samples) and content.frame < run.next_frame:
                        yield run  # The board restarted while nobody was listening.
                        run = _Run(run.number + 1, False)
                    run.add(content)
            if run:
                run.lost_lines += decoder.lost - lost_before
    yield from [run] if run else []


def _assemble(run: _Run, notes: list[str]) -> StoredCapture:
    header = run.header
    assert header
    first_frame = 0 if run.from_the_beginning else run.first_frame or 0
    samples, findings = _samples(run, header.channels, first_frame), run.findings.stored()
    if run.from_the_beginning:
        start = 0
    elif samples is not None:
        start = round(first_frame / header.rate_hz * 10_000)
    else:
        start = int(findings.column(1).extremes()[0]) * 10_000 if findings.length else 0
    notes += [f"the board reported: {text}" for text in run.faults]
    profile = _profile(run, header)
    doubts = _doubts(run, header, profile, start, samples is not None)
    about = Capture(
        events=[],
        samples=None,
        rate_hz=header.rate_hz,
        channels=header.channels,
        profile=profile,
        profile_name=header.profile,
        sensor=header.sensor,
        start_ms=start / 10,
        exact=samples is not None and not doubts,
        notes=notes + doubts,
    )
    return StoredCapture(about, StoredEvents(findings.rows(), start), samples)


def _samples(run: _Run, channels: int, first_frame: int) -> Series | None:
    if channels not in run.samples:
        return None
    frames, counts = (rows.stored() for rows in run.samples[channels])
    slots = frames.column(0).map(lambda frames: frames - first_frame)
    rows = counts.rows().map(lambda v: np.where((v >= -COUNT_LIMIT) & (v < COUNT_LIMIT), v, np.nan))
    placed = place(rows, slots)
    return padded(placed, 0, run.end_frame - first_frame - len(placed))


def _profile(run: _Run, header: Header) -> Profile | None:
    parts = [run.profile_parts[number] for number in sorted(run.profile_parts)]
    if not parts:
        versions = shipped_versions(header.profile)
        flashed = (each for each in versions if _plan_id(each, header) == header.plan)
        return next(flashed, versions[0]) if versions else None
    if len(parts) != parts[0].parts:
        return None
    return parse_profile(unquote("".join(part.text for part in parts)), header.profile)


def _doubts(run: _Run, header: Header, profile: Profile | None, start: int, raw: bool) -> list[str]:
    doubts = []
    if not run.from_the_beginning:
        doubts.append(
            f"the capture began {start / 10_000:.1f} s after the board started, and its times count"
            " from there"
        )
        if raw:
            doubts[-1] += (
                "; a replay learns afresh, so its events are close to the board's but not equal"
                " (record with `monitor --restart`)"
            )
    if run.lost_lines:
        doubts.append(f"{run.lost_lines} lines were lost on the link")
        if raw:
            doubts[-1] += "; a replay takes their samples for gaps and may differ from there on"
    if header.plan == NO_PLAN:
        doubts.append("the board only sent samples, and ran no profile")
    elif raw and profile is None:
        doubts.append(f"the board's own profile {header.profile} is not all here: give --profile")
    elif raw and profile and _plan_id(profile, header) != header.plan:
        doubts.append(
            f"the board ran plan {header.plan}, which is not what profile {profile.name} gives "
            "now, so a replay may differ; use the microbeat that flashed it"
        )
    return doubts


def _plan_id(profile: Profile, header: Header) -> str | None:
    from microbeat.design import design

    try:
        return design(profile, header.rate_hz, header.channels).id
    except (ProfileError, InputError):
        return None
