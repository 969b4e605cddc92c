"""The gain before the tracker."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

# Declared: compress
_LIMIT = 127


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    attack: int
    knee: int
    memory_hops: int


# End of declared


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    sink = builder.new_signal(source, bound=_LIMIT, units_per_count=0.0)
    params = Params(
        source.at,
        sink.at,
        sink.channels,
        sink.frames,
        attack=min(max(round(256 / (options.number("envelope_s") * source.rate_hz)), 1), 256),
        knee=round(16 / options.number("headroom")),
        memory_hops=builder.hops(options.number("memory_s")),
    )
    builder.add("compress", params, output=sink, summary=f"to ±{_LIMIT}")
    return sink
