"""The step that closes every plan."""

from fractions import Fraction
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import EVENT_WORDS, Table

CLOCK_FRACTION_BITS = 28
LONG_AGO_US = 1_000_000_000
_SCALAR_STATE_WORDS = 12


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


def design(builder: Builder, options: Options) -> Table:
    tables = [
        builder.table(key) if key in options else None for key in ("beats", "pulses", "breaths")
    ]
    beats, pulses, breaths = (table.at if table else 0 for table in tables)
    if not beats and not breaths:
        raise options.error("it needs `beats`, `breaths` or both")
    rate_beats = options.whole("rate_beats", 1, 32, 8)
    least_beats = options.whole("least_beats", 1, rate_beats, min(3, rate_beats))
    stale_us = round(1e6 * options.number("stale_s", 1, 60, 6))
    # Exact arithmetic, so that a fractional rate cannot make the clock drift.
    period = Fraction(builder.hop * 10**6) / Fraction(builder.rate_hz)
    hop_us, hop_fraction = divmod(round(period * 2**CLOCK_FRACTION_BITS), 2**CLOCK_FRACTION_BITS)
    sink = builder.new_table(2 + sum(table.capacity for table in tables if table), EVENT_WORDS)
    clock = (builder.hop, hop_us, hop_fraction)
    builder.add(
        "report",
        Params(sink.at, beats, pulses, breaths, *clock, rate_beats, least_beats, stale_us),
        state_words=_SCALAR_STATE_WORDS + rate_beats,
        output=sink,
        bounds={
            "clock fraction": 2 ** (CLOCK_FRACTION_BITS + 1),
            "age": LONG_AGO_US + 2 * 10**6,
            "samples to microseconds": builder.hop * hop_us,
        },
        summary=f"heart rate from the median of {rate_beats} intervals" if beats else "",
    )
    return sink
