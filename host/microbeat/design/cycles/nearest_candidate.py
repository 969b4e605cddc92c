"""Choosing among candidates by the standard interval."""

from dataclasses import dataclass
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.cycles.standard_interval import standard_input
from microbeat.options import Options
from microbeat.plan import Table

_KINDS = {"beat": 1, "breath": 2}


@dataclass(frozen=True, kw_only=True)
class Candidates(Table):
    """Marks of no kind yet."""

    horizon_us: int
    """Every candidate older than this has been handed over."""


class Params(NamedTuple):
    source: int
    sink: int
    standard: int
    kind: int
    hop_us: int
    horizon_us: int
    tolerance: int
    quality_weight: int
    signals: int


def candidates(builder: Builder, frames: int, horizon_us: int) -> Candidates:
    """Room for the local maxima among `frames` values."""
    table = builder.new_table(frames // 2 + 1)
    return Candidates(table.at, table.capacity, horizon_us=horizon_us)


def design(builder: Builder, options: Options) -> Table:
    source = builder.table()
    if not isinstance(source, Candidates):
        raise options.error("its `input` must be of kind `cycle_match` or `adaptive_pulse`")
    standard = standard_input(builder, options)
    kind = _KINDS[options.choice("marks", list(_KINDS), "beat")]
    tolerance = round(100 * options.number("tolerance", 0.05, 0.45, 0.35))
    quality_weight = round(16 * options.number("quality_weight", 0, 16, 0))
    signals = options.whole("signals_per_channel", 1, 2, 1)
    closest_us = (standard.shortest - 1) * standard.source.frame_us * (99 - tolerance) // 100
    sink = builder.new_table(builder.hop_us // closest_us + 3)
    longest_us = (standard.longest + 1) * standard.source.frame_us
    timing = (builder.hop_us, source.horizon_us)
    builder.add(
        "nearest",
        Params(source.at, sink.at, standard.at, kind, *timing, tolerance, quality_weight, signals),
        state_words=12,
        output=sink,
        bounds={
            "age": source.horizon_us + 3 * longest_us + builder.hop_us,
            "cost": 16 * longest_us,
            "rate": 600_000_000,
        },
        summary=f"within {tolerance} % of the standard interval",
    )
    return sink
