"""Adaptive linear prediction that flattens the spectrum."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

LIMIT = 2047
_INPUT_BOUND = 1023


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    order: int
    memory_hops: int
    floor: int


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    if source.bound > _INPUT_BOUND:
        raise options.error("its input must come from a `normalise` of at most 11 bits")
    order = options.whole("order", 1, 16, 8)
    memory_hops = builder.hops(options.number("memory_s", 0.25, 60, 10))
    usual = source.bound / 5.3
    floor = round(usual**2 * 10 ** (options.number("floor_db", -40, 0, -17) / 10) * source.frames)
    sink = builder.new_signal(source, bound=LIMIT + 1)
    power = 2 * sink.bound**2 * sink.frames + floor
    builder.add(
        "whiten",
        Params(source.at, sink.at, sink.channels, sink.frames, order, memory_hops, floor),
        state_words=1 + sink.frames + 4 * order * sink.channels,
        output=sink,
        bounds={"hop's power": power, "mean power": 2 * power},
        summary=f"order {order}",
    )
    return sink
