"""The period that an autocorrelation shows."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.filters.to_bytes import BYTE, Bytes, bytes_input
from microbeat.options import Options
from microbeat.plan import Table

LAG, INTERVAL_US, COEFFICIENT, FIRST, SECOND = range(5)
_MAX_LAG = 512
_MAX_TERMS = 1024


@dataclass(frozen=True, kw_only=True)
class Standard(Table):
    """One row a hop: the five words above."""

    source: Bytes
    shortest: int
    longest: int


class Params(NamedTuple):
    source: int
    sink: int
    loudness: int
    channels: int
    frames: int
    frame_us: int
    shortest: int
    longest: int
    memory: int
    share: int
    steady: int


def design(builder: Builder, options: Options) -> Table:
    source = bytes_input(builder, options)
    lowest = options.number("lowest_per_minute", 2, 200)
    highest = options.number("highest_per_minute", 1.5 * lowest, 400)
    shortest = math.floor(60 / highest * source.rate_hz)
    longest = math.ceil(60 / lowest * source.rate_hz)
    if shortest < 4 or longest > _MAX_LAG:
        raise options.error(
            f"its intervals span {shortest} to {longest} frames, but must lie within 4 to "
            f"{_MAX_LAG}: resample to another rate first"
        )
    if source.frames > _MAX_TERMS:
        raise options.error(f"a hop has over {_MAX_TERMS} frames: resample to a lower rate first")
    memory = max(2, builder.hops(options.number("memory_s", 1, 120)))
    share = round(256 * options.number("submultiple_share", 0.1, 1, 0.55))
    steady = builder.hops(options.number("steady_s", 0, 60, 2))
    plain = builder.new_table(1, 5)
    sink = Standard(plain.at, 1, 5, source=source, shortest=shortest, longest=longest)
    shape = (source.channels, source.frames, source.frame_us)
    lags = longest + 2
    builder.add(
        "standard_interval",
        Params(
            source.at, sink.at, source.loudness.at, *shape, shortest, longest, memory, share, steady
        ),
        state_words=2 + (lags + 2) * source.channels,
        output=sink,
        bounds={
            "autocorrelation": (BYTE**2 * source.frames + 9 * source.frames + 1) * memory,
            "test of fractions": 256 << 10,
            "weighted sum": 2**22 * source.channels,
            "interval": max(lags, 128) * source.frame_us,
        },
        summary=f"{lowest:g} to {highest:g} a minute",
    )
    return sink


def standard_input(builder: Builder, options: Options, source: Bytes | None = None) -> Standard:
    table = builder.table("standard")
    if not isinstance(table, Standard):
        raise options.error("`standard` must name a stage of kind `standard_interval`")
    if source not in (None, table.source):
        raise options.error("`standard` must have the same `input`")
    return table
