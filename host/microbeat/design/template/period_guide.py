"""The beat interval by running autocorrelation."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

# Declared: period_guide
_MOST_TERMS = 1024
_GUIDE_WORDS = 2
_SHORTEST_S = 0.27
_LONGEST_S = 1.95
_ECHO_S = 0.55
_MOST_OUTPUT = 2048


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    shortest: int
    echo: int
    longest: int
    memory_hops: int


# End of declared


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    if source.words > _MOST_TERMS:
        raise options.error(
            f"a hop of {source.words} values is over {_MOST_TERMS}: shorten `hop_s`"
        )
    shortest, echo, longest = (
        round(s * source.rate_hz) for s in (_SHORTEST_S, _ECHO_S, _LONGEST_S)
    )
    memory_hops = builder.hops(options.number("memory_s"))
    sink = builder.new_signal(
        source, channels=_GUIDE_WORDS, frames=1, rate_hz=1 / builder.hop_s, bound=_MOST_OUTPUT
    )
    builder.add(
        "period_guide",
        Params(
            source.at, sink.at, source.channels, source.frames, shortest, echo, longest, memory_hops
        ),
        output=sink,
        summary=f"over {memory_hops * builder.hop_s:.3g} s",
    )
    return sink
