"""Derivative, squaring, integration and its peaks."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins import gain
from microbeat.plan import Table

OCTAVE = 256
"""The step in level when an amplitude doubles."""
FAINTEST_LEVEL = 2176
TOP_LEVEL = 8192
PEAK_WORDS = 3
FRAME, LEVEL, CONTRAST = range(PEAK_WORDS)
_SCALAR_STATE_WORDS = 2
# A flickering last bit looks like a QRS complex, but stays below this.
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


def margin(half: int, reach: int) -> int:
    """How many frames of the window it reads on either side of a peak."""
    return half + reach + 1


def add(
    builder: Builder, window: Table, first: int, frames: int, half: int, reach: int, rising: bool
) -> Table:
    sink = builder.new_table(frames // (reach + 1) + 1, PEAK_WORDS)
    span = 2 * half + 1
    clear_level = FAINTEST_LEVEL if rising else _FLICKER_LEVEL
    builder.add(
        "energy",
        Params(window.at, sink.at, first, frames, half, reach, int(rising), clear_level),
        state_words=_SCALAR_STATE_WORDS + span + frames + 2 * reach,
        output=sink,
        bounds={"integral": (span + 1 << 2 * gain.PEAK_BITS + 2) + 128, "level": TOP_LEVEL},
        summary=f"{'rises' if rising else 'slopes'} squared, summed over {span} frames",
    )
    return sink
