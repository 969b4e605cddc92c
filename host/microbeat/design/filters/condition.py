"""The step that opens every plan."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import INPUT_AT, Signal
from microbeat.samples import COUNT_LIMIT, MISSING

RAIL = 2**23
_CLIPPED_S = 0.03


class Params(NamedTuple):
    sink: int
    channels: int
    frames: int
    clip_samples: int


def add(builder: Builder) -> Signal:
    raw = Signal(INPUT_AT, builder.channels, builder.hop, builder.rate_hz, COUNT_LIMIT)
    sink = builder.new_signal(raw, bound=RAIL)
    builder.add(
        "condition",
        Params(sink.at, sink.channels, sink.frames, max(3, round(_CLIPPED_S * sink.rate_hz))),
        state_words=5 * sink.channels,
        output=sink,
        bounds={"missing marker": -MISSING, "level": RAIL + 2 * COUNT_LIMIT},
        summary="offset removed, missing samples held",
    )
    return sink
