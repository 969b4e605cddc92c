"""The period that an autocorrelation shows."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.filters.to_bytes import Bytes, bytes_input
from microbeat.options import Options
from microbeat.plan import Table

# Declared: standard_interval
_MOST_TERMS = 1024
_STANDARD_WORDS = 5
_MOST_LAG = 512
_LEAST_SPAN = 1.5
_LEAST_MEMORY_HOPS = 2
_LEAST_LAG = 4
_SHARE_ONE = 256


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


# End of declared


@dataclass(frozen=True, kw_only=True)
class Standard(Table):
    """One row a hop."""

    source: Bytes
    shortest: int
    longest: int


def design(builder: Builder, options: Options) -> Table:
    source = bytes_input(builder)
    lowest = options.number("lowest_per_minute")
    highest = options.number("highest_per_minute", low=_LEAST_SPAN * lowest)
    shortest = math.floor(60 / highest * source.rate_hz)
    longest = math.ceil(60 / lowest * source.rate_hz)
    if shortest < _LEAST_LAG or longest > _MOST_LAG:
        raise options.error(
            f"its intervals span {shortest} to {longest} frames, but must lie within "
            f"{_LEAST_LAG} to {_MOST_LAG}: resample to another rate first"
        )
    if source.frames > _MOST_TERMS:
        raise options.error(f"a hop has over {_MOST_TERMS} frames: resample to a lower rate first")
    memory = max(_LEAST_MEMORY_HOPS, builder.hops(options.number("memory_s")))
    share = round(_SHARE_ONE * options.number("submultiple_share"))
    steady = builder.hops(options.number("steady_s"))
    plain = builder.new_table(1, _STANDARD_WORDS)
    sink = Standard(plain.at, 1, _STANDARD_WORDS, source=source, shortest=shortest, longest=longest)
    shape = (source.channels, source.frames, source.frame_us)
    builder.add(
        "standard_interval",
        Params(
            source.at, sink.at, source.loudness.at, *shape, shortest, longest, memory, share, steady
        ),
        output=sink,
        summary=f"{lowest:g} to {highest:g} a minute",
    )
    return sink


def standard_input(builder: Builder, options: Options, source: Bytes | None = None) -> Standard:
    table = builder.table("standard")
    assert isinstance(table, Standard)
    if source not in (None, table.source):
        raise options.error("`standard` must have the same `input`")
    return table
