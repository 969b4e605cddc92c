"""The step that closes every plan."""

from fractions import Fraction
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.reporting import describe
from microbeat.options import Options
from microbeat.plan import EVENT_WORDS, Table

# Declared: report
_CLOCK_FRACTION_BITS = 28
_OWN_EVENTS = 2


class Params(NamedTuple):
    sink: int
    beats: int
    pulses: int
    breaths: int
    hop: int
    hop_us: int
    hop_fraction: int
    rate_beats: int
    least_beats: int
    stale_us: int


# End of declared


def design(builder: Builder, options: Options) -> Table:
    tables = [
        builder.table(key) if key in options else None for key in ("beats", "pulses", "breaths")
    ]
    beats, pulses, breaths = (table.at if table else 0 for table in tables)
    if not beats and not breaths:
        raise options.error("it needs `beats`, `breaths` or both")
    rate_beats = options.whole("rate_beats")
    least_beats = options.whole(
        "least_beats",
        high=rate_beats,
        default=min(options.declared["least_beats"]["default"], rate_beats),
    )
    stale_us = round(1e6 * options.number("stale_s"))
    # Exact arithmetic, so that a fractional rate cannot make the clock drift.
    period = Fraction(builder.hop * 10**6) / Fraction(builder.rate_hz)
    hop_us, hop_fraction = divmod(round(period * 2**_CLOCK_FRACTION_BITS), 2**_CLOCK_FRACTION_BITS)
    sink = builder.new_table(
        _OWN_EVENTS + sum(table.capacity for table in tables if table), EVENT_WORDS
    )
    clock = (builder.hop, hop_us, hop_fraction)
    builder.add(
        "report",
        Params(sink.at, beats, pulses, breaths, *clock, rate_beats, least_beats, stale_us),
        output=sink,
        summary=f"heart rate from the median of {rate_beats} intervals" if beats else "",
    )
    if builder.has_ranges:
        return describe.add(builder, sink, tables[0], stale_us // 10**6)
    return sink
