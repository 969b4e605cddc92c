"""The beat interval by running autocorrelation."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

SHORTEST_S = 0.27
LONGEST_S = 1.95
MAX_TERMS = 1024
_ECHO_S = 0.55


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    shortest: int
    echo: int
    longest: int
    memory_hops: int


def byte_signal(builder: Builder, options: Options) -> Signal:
    """The stage's input, which must suit the correlate kernel."""
    source = builder.signal()
    if source.bound > 127:
        raise options.error("its input must come from a `normalise` of at most 8 bits")
    if not 20 <= source.rate_hz <= 250:
        raise options.error(f"it works at 20 to 250 Hz, not {source.rate_hz:.4g} Hz")
    return source


def design(builder: Builder, options: Options) -> Signal:
    source = byte_signal(builder, options)
    if source.words > MAX_TERMS:
        raise options.error(f"a hop of {source.words} values is over {MAX_TERMS}: shorten `hop_s`")
    shortest, echo, longest = (round(s * source.rate_hz) for s in (SHORTEST_S, _ECHO_S, LONGEST_S))
    memory_hops = builder.hops(options.number("memory_s", 2, 60, 15))
    sink = builder.new_signal(source, channels=2, frames=1, rate_hz=1 / builder.hop_s, bound=2048)
    builder.add(
        "period",
        Params(
            source.at, sink.at, source.channels, source.frames, shortest, echo, longest, memory_hops
        ),
        state_words=1 + 2 * (longest + 2),
        output=sink,
        bounds={"autocorrelation": 4 * (127**2 * source.words + 1) * (memory_hops + 1)},
        summary=f"over {memory_hops * builder.hop_s:.3g} s",
    )
    return sink
