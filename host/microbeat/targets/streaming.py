"""Feeds samples to the device code a chunk at a time, so that the device needs little memory."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import cycle
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from microbeat.errors import InputError
from microbeat.plan import EVENT_WORDS, Plan
from microbeat.samples import MISSING
from microbeat.targets.choice import Target, open_target
from microbeat.targets.program import Chunk, Program, Words

_FINISH = 0
# What a block costs the device beside its samples: its size, and its array's header.
_BLOCK_BYTES = 48


class Run(Protocol):
    """A plan under way in the device code. The work is done as the chunks are taken."""

    fed_frames: int

    def feed(self, counts: Words, blocks: Iterable[int] | None = None) -> Iterator[Chunk]: ...

    def finish(self) -> Iterator[Chunk]: ...

    def close(self) -> None: ...


def run(
    plan: Plan,
    counts: Words,
    target: str | Target,
    *,
    progress: Callable[[float], None] | None = None,
    blocks: Iterable[int] | None = None,
    heap_lock: bool = False,
) -> NDArray[np.int64]:
    """The event records that a target finds in (samples, channels) counts."""
    if target == "host":
        from microbeat import reference

        return reference.run(plan, counts, progress=progress, only_events=True).records
    chunks = stream(plan, counts, target, progress=progress, blocks=blocks, heap_lock=heap_lock)
    return np.concatenate([chunk.records for chunk in chunks], dtype=np.int64)


def stream(
    program: Program,
    counts: Words,
    target: str | Target,
    *,
    progress: Callable[[float], None] | None = None,
    blocks: Iterable[int] | None = None,
    trace: bool = False,
    heap_lock: bool = False,
    spans: Sequence[int] = (),
) -> Generator[Chunk, None, None]:
    """Run the device code, and yield its output as it comes.

    `blocks` gives the frames in each call of `feed`, and repeats. A block of nothing but missing
    samples goes to `skip`. With `trace`, blocks are also cut where a hop ends. With `heap_lock`,
    any allocation after start-up raises. With `spans`, as `ubeat.runner` has them, a MicroPython
    traces a checksum in place of each bus.
    """
    channels = program.words()[1]
    if counts.ndim != 2 or counts.shape[1] != channels:
        raise InputError(f"the plan takes {channels} channels, not the shape {counts.shape}")
    with closing(start(program, target, trace=trace, heap_lock=heap_lock)) as running:
        if spans and isinstance(running, _MicroPythonRun):
            running.trace_checksums(spans)
        for chunk in running.feed(counts, blocks):
            if progress:
                progress(running.fed_frames / len(counts))
            yield chunk
        yield from running.finish()
    if progress:
        progress(1.0)


def start(
    program: Program,
    target: str | Target,
    *,
    trace: bool = False,
    heap_lock: bool = False,
    private: bool = False,
) -> Run:
    """Begin a run, which holds its runtime until it is closed. A `private` one shares none."""
    if target == "native":
        from microbeat.targets.native import NativeRun

        return NativeRun(program, trace=trace)
    with ExitStack() as stack:
        chosen = stack.enter_context(open_target(target, private=private))
        running = _MicroPythonRun(program, chosen, trace, heap_lock)
        running.held = stack.pop_all()
        return running


class _MicroPythonRun:
    def __init__(self, program: Program, target: Target, trace: bool, heap_lock: bool) -> None:
        names, words = program.stage_names(), program.words()
        self._channels, self._hop, self._bus_words = words[1:4]
        self._runtime, self._trace = target.runtime, trace
        self.fed_frames = 0
        self.held = ExitStack()
        target.load(["ubeat.runner"], names)
        self._runtime.exec(
            "runner = None\nfrom ubeat.runner import Runner, take\n"
            f"runner = Runner({names!r}, take({len(words)}, receive), {trace}, {heap_lock})",
            _packed(words),
        )

    def trace_checksums(self, spans: Sequence[int]) -> None:
        self._runtime.exec(f"runner.spans = take({len(spans)}, receive)", _packed(list(spans)))
        self._bus_words = 1

    def feed(self, counts: Words, blocks: Iterable[int] | None = None) -> Iterator[Chunk]:
        chunk_bytes = self._runtime.chunk_bytes
        held = self._trace and self._runtime.holds_its_reply
        frame_bytes = 4 * max(self._channels, self._bus_words // self._hop * held)
        most = max(1, chunk_bytes // frame_bytes)
        cut = self._hop if self._trace else None
        sizes = _block_sizes(len(counts), blocks, most, cut, self.fed_frames)
        for batch in _batches(sizes, frame_bytes, chunk_bytes):
            orders, data = [], []
            for frames in batch:
                block, counts = counts[:frames], counts[frames:]
                if block[0, 0] == MISSING and (block == MISSING).all():
                    orders.append(-frames)
                else:
                    orders.append(frames)
                    data.append(_packed(block))
            hops = (self.fed_frames % self._hop + sum(batch)) // self._hop
            self.fed_frames += sum(batch)
            yield self._order(orders, data, hops)

    def finish(self) -> Iterator[Chunk]:
        yield self._order([_FINISH], [], 1)

    def close(self) -> None:
        self.held.close()

    def _order(self, orders: list[int], data: list[bytes], hops: int) -> Chunk:
        reply = self._runtime.exec(
            f"runner.run(take({len(orders)}, receive), receive, send)",
            b"".join([_packed(orders), *data]),
        )
        traced_words = hops * self._bus_words * self._trace
        buses, records = np.split(np.frombuffer(reply.data, "<i4"), [traced_words])
        return Chunk(records.reshape(-1, EVENT_WORDS), buses.reshape(-1, self._bus_words))


def _packed(words: Words | list[int]) -> bytes:
    """Numbers travel as bytes, since compiling one takes a Pico 15,000 cycles."""
    return np.asarray(words, "<i4").tobytes()


def _block_sizes(
    total: int, blocks: Iterable[int] | None, most: int, hop: int | None, fed: int
) -> Iterator[int]:
    pattern = [total or 1] if blocks is None else list(blocks)
    if not pattern or min(pattern) < 1:
        raise InputError("each block must hold at least one frame")
    start = 0
    for size in cycle(pattern):
        end = min(start + size, total)
        while start < end:
            frames = int(min(end - start, most, hop - (fed + start) % hop if hop else most))
            start += frames
            yield frames
        if start == total:
            break


def _batches(sizes: Iterable[int], frame_bytes: int, chunk_bytes: int) -> Iterator[list[int]]:
    batch: list[int] = []
    room = chunk_bytes
    for frames in sizes:
        cost = frames * frame_bytes + _BLOCK_BYTES
        if batch and cost > room:
            yield batch
            batch, room = [], chunk_bytes
        batch.append(frames)
        room -= cost
    if batch:
        yield batch
