"""Quality, intervals and state of one site: shared_specs/stages/trust.md."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.thresholds import LONG_AGO_US
from microbeat.plan import Table

_STATE_WORDS = 10


class Params(NamedTuple):
    source: int
    sink: int
    hop_us: int
    channel: int
    contrast_weight: int
    base: int = 64
    reg: int = 16
    lock: int = 90
    cap: int = 512
    okmean: int = 76
    good: int = 56
    fair: int = 110
    c0: int = 384
    mot: int = 576
    loss: int = 48


def add(builder: Builder, beats: Table, channel: int, contrast_weight: int) -> Table:
    sink = builder.new_table(beats.capacity)
    builder.add(
        "trust",
        Params(beats.at, sink.at, builder.hop_us, channel, contrast_weight),
        state_words=_STATE_WORDS,
        output=sink,
        bounds={"age": 3 * LONG_AGO_US, "credit for contrast": contrast_weight << 18},
        summary="quality, intervals and state",
    )
    return sink
