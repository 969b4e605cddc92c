"""Quality, intervals and state of one site."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins.thresholds import LONG_AGO_US
from microbeat.plan import Table

_STATE_WORDS = 11


class Weights(NamedTuple):
    contrast_weight: int
    noise_weight: int
    even_doubt: int


class Params(NamedTuple):
    source: int
    sink: int
    hop_us: int
    channel: int
    contrast_weight: int
    noise_weight: int
    even_doubt: int


def add(builder: Builder, beats: Table, channel: int, weights: Weights) -> Table:
    sink = builder.new_table(beats.capacity)
    builder.add(
        "trust",
        Params(beats.at, sink.at, builder.hop_us, channel, *weights),
        state_words=_STATE_WORDS,
        output=sink,
        bounds={"age": 2 * LONG_AGO_US, "credit for contrast": weights.contrast_weight << 18},
        summary="quality, intervals and state",
    )
    return sink
