"""Runs a vector on a target and finds the first word that differs."""

import zlib
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from microbeat import targets
from microbeat.parity.vector import CameraVector, Stream, Vector, Words, expect
from microbeat.plan import EVENT_WORDS, TABLE_HEADER_WORDS

_HEADER_WORDS = ("FLAGS", "PADDED", "LOST", "FIRST_LOST", "LAST_LOST")
_TABLE_WORDS = ("COUNT", "STATE", "RATE")


@dataclass(frozen=True)
class Mismatch:
    step: str
    stage: str
    sample: int
    """The input sample that a signal's frame stands for; for other words, the hop's first."""
    place: str
    expected: int | str | None
    got: int | str | None

    def __str__(self) -> str:
        stage = self.stage + (f" (step {self.step})" if self.step != self.stage else "")
        expected, got = ("nothing" if word is None else word for word in (self.expected, self.got))
        return (
            f"stage {stage} differs at sample {self.sample} ({self.place}): "
            f"the reference has {expected}, the target {got}"
        )


class ParityError(AssertionError):
    def __init__(self, mismatch: Mismatch) -> None:
        super().__init__(mismatch)
        self.mismatch = mismatch


def compare(
    vector: Vector,
    target: str | targets.Target,
    *,
    blocks: Iterable[int] | None = None,
    trace: bool = True,
    heap_lock: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Mismatch | None:
    """The earliest difference, if any. Without `trace`, only the events are compared."""
    chunks = targets.stream(
        vector,
        vector.counts,
        target,
        blocks=blocks,
        trace=trace,
        heap_lock=heap_lock,
        progress=progress,
    )
    records, first_hop = [], 0
    with closing(chunks):
        for chunk in chunks:
            if mismatch := compare_buses(vector, chunk.buses, first_hop):
                return mismatch
            first_hop += len(chunk.buses)
            records.append(chunk.records)
    return _in_events(vector, np.concatenate(records))


def compare_checksums(
    vector: Vector,
    target: targets.Target,
    *,
    blocks: Iterable[int] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Mismatch | None:
    """As `compare`, for a slow link: each hop's words come as one CRC-32, which names no stage."""
    spans: list[int] = []
    expected = [0] * len(vector.streams[0].hops)
    for stream in vector.streams:
        if stream.kind == "table":
            spans += [stream.at, TABLE_HEADER_WORDS, stream.width]
        else:
            spans += [stream.at, stream.hops.shape[1], 0]
        for hop, length in enumerate(stream.lengths(slice(None))):
            words = stream.hops[hop, :length].astype("<i4")
            expected[hop] = zlib.crc32(words.tobytes(), expected[hop])
    chunks = targets.stream(
        vector, vector.counts, target, blocks=blocks, trace=True, progress=progress, spans=spans
    )
    records, checksums = map(np.concatenate, zip(*chunks, strict=True))
    for hop, got in enumerate(checksums.view("<u4").ravel().tolist()):
        if got != expected[hop]:
            return Mismatch("bus", "bus", hop * vector.hop, f"hop {hop}, CRC", expected[hop], got)
    return _in_events(vector, records)


def compare_reference(vector: Vector) -> Mismatch | None:
    """Whether today's designer and reference still give a stored vector."""
    fresh = expect(vector.profile, vector.rate_hz, vector.counts)
    stored: list[int | str] = [*vector.words(), *vector.stage_names()]
    designed: list[int | str] = [*fresh.words(), *fresh.stage_names()]
    for word, (expected, got) in enumerate(zip_longest(stored, designed)):
        if expected != got:
            return Mismatch("design", "design", 0, f"plan word {word}", expected, got)
    return compare_buses(vector, fresh.buses(), 0)


def compare_camera(
    vector: CameraVector, target: str | targets.Target, *, heap_lock: bool = False
) -> Mismatch | None:
    sums = targets.frame_sums(vector.frames, vector.rate_hz, target, heap_lock=heap_lock)
    for frame, channel in np.argwhere(sums != vector.sums)[:1].tolist():
        expected, got = int(vector.sums[frame, channel]), int(sums[frame, channel])
        return Mismatch("camera", "camera", frame, f"channel {channel}", expected, got)
    return None


def compare_buses(vector: Vector, buses: Words, first_hop: int) -> Mismatch | None:
    found = (_in_stream(stream, buses, first_hop, vector.hop) for stream in vector.streams)
    return min(filter(None, found), key=lambda m: m.sample // vector.hop, default=None)


def _in_stream(stream: Stream, buses: Words, first_hop: int, hop_samples: int) -> Mismatch | None:
    hops = slice(first_hop, first_hop + len(buses))
    expected = stream.hops[hops]
    words = expected.shape[1]
    got = buses[:, stream.at : stream.at + words]
    wrong = (got != expected) & (np.arange(words) < stream.lengths(hops)[:, None])
    if not wrong.any():
        return None
    row, word = divmod(int(wrong.argmax()), words)
    hop = first_hop + row
    sample = hop * hop_samples
    if stream.kind == "signal":
        frame, channel = divmod(word, stream.width)
        sample += frame * stream.width * hop_samples // words
        place = f"frame {frame}, channel {channel}"
    elif stream.kind == "header":
        place = _HEADER_WORDS[word]
    elif word < TABLE_HEADER_WORDS:
        place = _TABLE_WORDS[word]
    else:
        place = "row {}, word {}".format(*divmod(word - TABLE_HEADER_WORDS, stream.width))
    values = int(expected[row, word]), int(got[row, word])
    return Mismatch(stream.step, stream.stage, sample, f"hop {hop}, {place}", *values)


def _in_events(vector: Vector, records: Words) -> Mismatch | None:
    expected, got = vector.records.ravel(), records.ravel()
    if np.array_equal(expected, got):
        return None
    shared = min(len(expected), len(got))
    at = int(np.append(expected[:shared] != got[:shared], True).argmax())
    event, word = divmod(at, EVENT_WORDS)
    hop = int(np.searchsorted(np.cumsum(vector.streams[-1].hops[:, 0]), event, "right"))
    sample = min(hop * vector.hop, len(vector.counts))
    first, second = (int(words[at]) if at < len(words) else None for words in (expected, got))
    return Mismatch("on_event", "on_event", sample, f"event {event}, word {word}", first, second)
