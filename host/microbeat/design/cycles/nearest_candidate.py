"""Choosing among candidates by the standard interval."""

from dataclasses import dataclass
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.cycles.standard_interval import standard_input
from microbeat.options import Options
from microbeat.plan import Signal, Table

# Declared: nearest_candidate
_KIND_BEAT = 1
_KIND_BREATH = 2
_PERCENT = 100
_COST_ONE = 16
_SPARE_MARKS = 3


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


# End of declared


@dataclass(frozen=True, kw_only=True)
class Candidates(Table):
    """Marks of no kind yet."""

    horizon_us: int
    """Every candidate older than this has been handed over."""


def candidates(builder: Builder, frames: int, horizon_us: int) -> Candidates:
    """Room for the local maxima among `frames` values."""
    table = builder.new_table(frames // 2 + 1)
    return Candidates(table.at, table.capacity, horizon_us=horizon_us)


def filter_delay_us(options: Options, source: Signal) -> int:
    """That of the filters before a detector, at its `delay_at_hz`."""
    return round(1e6 * source.delay_s(options.number("delay_at_hz", high=source.rate_hz / 2)))


def design(builder: Builder, options: Options) -> Table:
    source = builder.table()
    assert isinstance(source, Candidates)
    standard = standard_input(builder, options)
    kind = _KIND_BEAT if options.choice("marks") == "beat" else _KIND_BREATH
    tolerance = round(_PERCENT * options.number("tolerance"))
    quality_weight = round(_COST_ONE * options.number("quality_weight"))
    signals = options.whole("signals_per_channel")
    shortest_us = (standard.shortest - 1) * standard.source.frame_us
    closest_us = shortest_us * (_PERCENT - 1 - tolerance) // _PERCENT
    sink = builder.new_table(builder.hop_us // closest_us + _SPARE_MARKS)
    timing = (builder.hop_us, source.horizon_us)
    builder.add(
        "nearest_candidate",
        Params(source.at, sink.at, standard.at, kind, *timing, tolerance, quality_weight, signals),
        output=sink,
        summary=f"within {tolerance} % of the standard interval",
    )
    return sink
