"""Reads captures: the files that `microbeat monitor --record` writes, and terminal logs."""

import codecs
import os
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from microbeat.errors import InputError, ProfileError
from microbeat.events import Event, from_record
from microbeat.link.decoder import Decoder, Message, Started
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
from microbeat.profiles import Profile, parse_profile, shipped_versions
from microbeat.samples import COUNT_LIMIT

MAX_VALUES = 500_000_000
_CHUNK_BYTES = 1 << 20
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


@dataclass(eq=False)
class _Run:
    from_the_beginning: bool
    header: Header | None = None
    lines: int = 0
    lost_lines: int = 0
    findings: list[Finding] = field(default_factory=list)
    blocks: list[tuple[int, int, int]] = field(default_factory=list)
    """The first frame, the frames and the channels of each; no channels if it was lost."""
    values: "array[float]" = field(default_factory=lambda: array("f"))
    profile_parts: dict[int, ProfilePart] = field(default_factory=dict)
    faults: dict[str, None] = field(default_factory=dict)

    def add(self, content: object) -> None:
        match content:
            case Header():
                self.header = content
            case Finding():
                self.findings.append(content)
            case Samples(frame, channels, values):
                self.blocks.append((frame, len(values) // channels, channels))
                self.values.extend(values)
            case Lost(frame, frames):
                self.blocks.append((frame, frames, 0))
            case ProfilePart():
                self.profile_parts[content.part] = content
            case Fault(text):
                self.faults[text] = None
            case _:
                return
        self.lines += 1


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
    runs = _read_runs(source)
    described = [run for run in runs if run.header]
    if not described:
        raise InputError("the capture has no header line: record for at least 5 s")
    longest = max(described, key=lambda run: run.lines)
    notes = []
    if len(runs) > 1:
        notes.append(
            f"the board started {len(runs)} times in this log; run {runs.index(longest) + 1}, "
            "the longest, was read (cut the file at a `$0 header` line to read another)"
        )
    return _assemble(longest, notes)


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    chunk = file.read(_CHUNK_BYTES)
    wide = chunk.startswith(_UTF16_MARKS)
    narrow = codecs.getincrementaldecoder("utf-16")(errors="replace")
    while chunk:
        yield narrow.decode(chunk).encode() if wide else chunk
        chunk = file.read(_CHUNK_BYTES)
    yield b"\n"


def _read_runs(file: BinaryIO) -> list[_Run]:
    decoder = Decoder()
    runs: list[_Run] = []
    for index, chunk in enumerate(_chunks(file)):
        found = _VERSION.search(chunk[:80]) if index == 0 else None
        if found and int(found[1]) > CAPTURE_VERSION:
            raise InputError(f"capture version {int(found[1])} needs a newer microbeat")
        for line in chunk.splitlines(keepends=True):
            lost_before = decoder.lost
            _file_under_runs(decoder.feed(line), runs)
            if runs:
                runs[-1].lost_lines += decoder.lost - lost_before
    return runs


def _file_under_runs(messages: list[Message], runs: list[_Run]) -> None:
    for content, _ in messages:
        if isinstance(content, Started):
            runs.append(_Run(content.from_the_beginning))
        elif runs:
            runs[-1].add(content)


def _assemble(run: _Run, notes: list[str]) -> Capture:
    header = run.header
    assert header
    first_frame, samples = _samples(run, header.channels)
    times = [record[1] * 10_000 + record[2] for record, _ in run.findings]
    if run.from_the_beginning:
        start = 0
    elif samples is not None:
        start = round(first_frame / header.rate_hz * 10_000)
    else:
        start = min(times, default=0) // 10_000 * 10_000
    events = [
        from_record((record[0], *divmod(time - start, 10_000), *record[3:]), premature)
        for (record, premature), time in zip(run.findings, times, strict=True)
        if time >= start
    ]
    faults = list(run.faults)[:_MAX_FAULT_NOTES]
    notes += [f"the board reported: {text}" for text in faults]
    profile = _profile(run, header)
    doubts = _doubts(run, header, profile, start, samples is not None)
    return Capture(
        events=events,
        samples=samples,
        rate_hz=header.rate_hz,
        channels=header.channels,
        profile=profile,
        profile_name=header.profile,
        sensor=header.sensor,
        start_ms=start / 10,
        exact=samples is not None and not doubts,
        notes=notes + doubts,
    )


def _samples(run: _Run, channels: int) -> tuple[int, NDArray[np.float32] | None]:
    if not any(width == channels for _, _, width in run.blocks):
        return 0, None
    first = 0 if run.from_the_beginning else min(frame for frame, _, _ in run.blocks)
    length = max(frame + frames for frame, frames, _ in run.blocks) - first
    if length * channels > MAX_VALUES:
        raise InputError(f"the capture spans {length:,} frames; the limit is {MAX_VALUES:,} values")
    samples = np.full((length, channels), np.nan, np.float32)
    values = np.frombuffer(run.values, np.float32)
    at = 0
    for frame, frames, width in run.blocks:
        if width == channels:
            block = values[at : at + frames * width]
            samples[frame - first : frame - first + frames] = block.reshape(frames, width)
        at += frames * width
    samples[(samples < -COUNT_LIMIT) | (samples >= COUNT_LIMIT)] = np.nan
    return first, samples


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
