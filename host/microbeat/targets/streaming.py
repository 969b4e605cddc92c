"""Feeds samples to the device code a chunk at a time, so that the device needs little memory."""

from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import cycle
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from microbeat.errors import InputError
from microbeat.plan import EVENT_WORDS, Plan
from microbeat.samples import MISSING
from microbeat.targets.choice import Target, open_target

Words = NDArray[np.int32]
_FINISH = 0
# What a block costs the device beside its samples: its size, and its array's header.
_BLOCK_BYTES = 48


class Program(Protocol):
    """As much of a plan as a device needs."""

    def stage_names(self) -> list[str]: ...

    def words(self) -> list[int]: ...


class Chunk(NamedTuple):
    records: Words
    """The events, ten words each."""
    buses: Words
    """With `trace`, the whole bus after each hop; else no rows."""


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

        return reference.run(plan, counts, progress=progress).records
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
) -> Generator[Chunk, None, None]:
    """Run the device code, and yield its output as it comes.

    `blocks` gives the frames in each call of `feed`, and repeats. A block of nothing but missing
    samples goes to `skip`. With `trace`, blocks are also cut where a hop ends. With `heap_lock`,
    any allocation after start-up raises.
    """
    names, words = program.stage_names(), program.words()
    channels, hop, bus_words = words[1:4]
    if counts.ndim != 2 or counts.shape[1] != channels:
        raise InputError(f"the plan takes {channels} channels, not the shape {counts.shape}")
    with open_target(target) as chosen:
        runtime = chosen.runtime
        chosen.load(["ubeat.runner"], names)
        runtime.exec(
            "runner = None\nfrom ubeat.runner import Runner, take\n"
            f"runner = Runner({names!r}, take({len(words)}, receive), {trace}, {heap_lock})",
            _packed(words),
        )
        frame_bytes = 4 * max(channels, bus_words // hop if trace else 0)
        most = max(1, runtime.chunk_bytes // frame_bytes)
        sizes = _block_sizes(len(counts), blocks, most, hop if trace else None)
        start = 0
        for batch in _batches(sizes, frame_bytes, runtime.chunk_bytes):
            first, orders, data = start, [], []
            for frames in batch:
                block = counts[start : start + frames]
                start += frames
                if frames and block[0, 0] == MISSING and (block == MISSING).all():
                    orders.append(-frames)
                else:
                    orders.append(frames)
                    data.append(_packed(block))
            reply = runtime.exec(
                f"runner.run(take({len(orders)}, receive), receive, send)",
                b"".join([_packed(orders), *data]),
            )
            hops = start // hop - first // hop + (batch[-1] == _FINISH) if trace else 0
            buses, records = np.split(np.frombuffer(reply.data, "<i4"), [hops * bus_words])
            if progress:
                progress(start / max(1, len(counts)))
            yield Chunk(records.reshape(-1, EVENT_WORDS), buses.reshape(hops, bus_words))


def _packed(words: Words | list[int]) -> bytes:
    """Numbers travel as bytes, since compiling one takes a Pico 15,000 cycles."""
    return np.asarray(words, "<i4").tobytes()


def _block_sizes(
    total: int, blocks: Iterable[int] | None, most: int, hop: int | None
) -> Iterator[int]:
    pattern = [total or 1] if blocks is None else list(blocks)
    if not pattern or min(pattern) < 1:
        raise InputError("each block must hold at least one frame")
    start = 0
    for size in cycle(pattern):
        end = min(start + size, total)
        while start < end:
            frames = int(min(end - start, most, hop - start % hop if hop else most))
            start += frames
            yield frames
        if start == total:
            break
    yield _FINISH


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
    yield batch
