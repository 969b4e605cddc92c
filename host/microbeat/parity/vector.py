"""An input with everything that the reference makes of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microbeat import reference
from microbeat.design import design
from microbeat.plan import INPUT_AT, TABLE_HEADER_WORDS, Signal, Step, Table
from microbeat.profiles import Profile
from microbeat.reference import camera
from microbeat.reference.bus import Bus, Marks

Words = NDArray[np.integer[Any]]


@dataclass(frozen=True, eq=False)
class Stream:
    """What one step leaves on the bus."""

    step: str
    stage: str
    kind: str
    """`header`, `signal` or `table`."""
    at: int
    width: int
    """The words in a frame or a row."""
    hops: Words
    """One row of words a hop. In a table, those after the counted rows mean nothing."""

    def lengths(self, hops: slice) -> Words:
        """How many words mean something, in each of these hops."""
        part = self.hops[hops]
        if self.kind == "table":
            return TABLE_HEADER_WORDS + part[:, 0] * self.width
        return np.full(len(part), part.shape[1])


@dataclass(frozen=True, eq=False)
class Vector:
    profile: Profile
    rate_hz: float
    stages: list[str]
    plan_words: list[int]
    counts: NDArray[np.int32]
    streams: list[Stream]
    """In the order of the steps, so the events come last."""

    def stage_names(self) -> list[str]:
        return self.stages

    def words(self) -> list[int]:
        return self.plan_words

    @property
    def hop(self) -> int:
        return self.plan_words[2]

    def buses(self) -> Words:
        """The whole bus after each hop, with zeros where no stream lies."""
        buses = np.zeros((len(self.streams[0].hops), self.plan_words[3]), np.int32)
        for stream in self.streams:
            buses[:, stream.at : stream.at + stream.hops.shape[1]] = stream.hops
        return buses

    @property
    def records(self) -> Words:
        events = self.streams[-1]
        rows = events.hops[:, TABLE_HEADER_WORDS:].reshape(len(events.hops), -1, events.width)
        return rows[np.arange(rows.shape[1]) < events.hops[:, :1]]


@dataclass(frozen=True, eq=False)
class CameraVector:
    rate_hz: float
    frames: NDArray[np.uint8]
    sums: NDArray[np.int32]


def expect(profile: Profile, rate_hz: float, counts: NDArray[np.int32]) -> Vector:
    """Run the reference, and check that its outputs stay within the designer's bounds."""
    plan = design(profile, rate_hz, counts.shape[1])
    bus = reference.run(plan, counts, check_bounds=True)
    streams = [header_stream(plan.steps[0], bus)]
    # Where steps share an address, only the last one's words are still there when the hop ends.
    writers = {step.output.at: step for step in plan.steps}
    streams += [stream_of(step, bus) for step in plan.steps if writers[step.output.at] is step]
    return Vector(profile, plan.rate_hz, plan.stage_names(), plan.words(), bus.counts, streams)


def expect_camera(frames: NDArray[np.uint8], rate_hz: float) -> CameraVector:
    return CameraVector(rate_hz, frames, camera.frame_sums(frames, rate_hz))


def header_stream(step: Step, bus: Bus) -> Stream:
    return Stream(step.name, step.stage, "header", 0, INPUT_AT, bus.header)


def stream_of(step: Step, bus: Bus) -> Stream:
    output = step.output
    if isinstance(output, Signal):
        words = bus.signals[output.at].reshape(bus.hops, output.words)
        return Stream(step.name, step.stage, "signal", output.at, output.channels, words)
    table = _table_words(bus.tables[output.at], output, bus.hops)
    return Stream(step.name, step.stage, "table", output.at, output.width, table)


def _table_words(marks: Marks, table: Table, hops: int) -> Words:
    rows = np.zeros((hops, table.capacity, table.width), np.int32)
    place = np.arange(len(marks.hop)) - np.searchsorted(marks.hop, marks.hop)
    rows[marks.hop, place] = np.reshape(marks.rows, (-1, table.width))
    count = np.bincount(marks.hop, minlength=hops)
    header = np.column_stack(np.broadcast_arrays(count, marks.state, marks.rate))
    return np.hstack([header.astype(np.int32), rows.reshape(hops, -1)])
