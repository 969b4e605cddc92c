"""The step that opens a plan, unless `repair` does."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import INPUT_AT, Signal

# Declared: condition
_COUNT_BITS = 24
_RAIL = 8_388_608
_CLIPPED_S = 0.03
_LEAST_CLIP_SAMPLES = 3


class Params(NamedTuple):
    sink: int
    channels: int
    frames: int
    clip_samples: int


# End of declared


def new_input(builder: Builder) -> tuple[Signal, int]:
    """Room for the conditioned input, and how many pinned samples are clipping."""
    raw = Signal(INPUT_AT, builder.channels, builder.hop, builder.rate_hz, 1 << _COUNT_BITS)
    sink = builder.new_signal(raw, bound=_RAIL)
    return sink, max(_LEAST_CLIP_SAMPLES, round(_CLIPPED_S * sink.rate_hz))


def add(builder: Builder) -> Signal:
    sink, clip_samples = new_input(builder)
    builder.add(
        "condition",
        Params(sink.at, sink.channels, sink.frames, clip_samples),
        output=sink,
        summary="offset removed, missing samples held",
    )
    return sink
