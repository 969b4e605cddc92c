"""Derivative, squaring, integration and its peaks."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Table

# Declared: energy
_PEAK_WORDS = 3
_FAINTEST_LEVEL = 2176
_FLICKER_LEVEL = 2496


class Params(NamedTuple):
    source: int
    sink: int
    first: int
    frames: int
    half: int
    reach: int
    rising: int
    clear_level: int


# End of declared


def margin(half: int, reach: int) -> int:
    """How many frames of the window it reads on either side of a peak."""
    return half + reach + 1


def add(
    builder: Builder, window: Table, first: int, frames: int, half: int, reach: int, rising: bool
) -> Table:
    sink = builder.new_table(frames // (reach + 1) + 1, _PEAK_WORDS)
    span = 2 * half + 1
    clear_level = _FAINTEST_LEVEL if rising else _FLICKER_LEVEL
    builder.add(
        "energy",
        Params(window.at, sink.at, first, frames, half, reach, int(rising), clear_level),
        output=sink,
        summary=f"{'rises' if rising else 'slopes'} squared, summed over {span} frames",
    )
    return sink
