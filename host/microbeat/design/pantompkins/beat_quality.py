"""Quality, intervals and state of one site."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Table

# Declared: beat_quality


class Params(NamedTuple):
    source: int
    sink: int
    hop_us: int
    channel: int
    contrast_weight: int
    noise_weight: int
    even_doubt: int


# End of declared


class Weights(NamedTuple):
    contrast_weight: int
    noise_weight: int
    even_doubt: int


def add(builder: Builder, beats: Table, channel: int, weights: Weights) -> Table:
    sink = builder.new_table(beats.capacity)
    builder.add(
        "beat_quality",
        Params(beats.at, sink.at, builder.hop_us, channel, *weights),
        output=sink,
        summary="quality, intervals and state",
    )
    return sink
