"""Adaptive linear prediction that flattens the spectrum."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

# Declared: whiten
_LEVELS_TO_FULL_SCALE = 5.3
_LIMIT = 2047


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    order: int
    memory_hops: int
    floor: int


# End of declared


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    order = options.whole("order")
    memory_hops = builder.hops(options.number("memory_s"))
    usual = source.bound / _LEVELS_TO_FULL_SCALE
    floor = round(usual**2 * 10 ** (options.number("floor_db") / 10) * source.frames)
    sink = builder.new_signal(source, bound=_LIMIT + 1)
    builder.add(
        "whiten",
        Params(source.at, sink.at, sink.channels, sink.frames, order, memory_hops, floor),
        output=sink,
        summary=f"order {order}",
    )
    return sink
