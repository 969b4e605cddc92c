"""One channel of a signal."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal

# Declared: select


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    channel: int


# End of declared


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    return select(builder, source, options.whole("channel", high=source.channels - 1))


def select(builder: Builder, source: Signal, channel: int) -> Signal:
    if source.channels == 1:
        return source
    sink = builder.new_signal(source, channels=1)
    builder.add(
        "select",
        Params(source.at, sink.at, source.channels, source.frames, channel),
        output=sink,
        summary=f"channel {channel}",
    )
    return sink
