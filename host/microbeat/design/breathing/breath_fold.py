"""Counts a breath with two humps once.

No profile names this step; `breath` adds it.
"""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Table

# Declared: breath_fold


class Params(NamedTuple):
    source: int
    turns: int
    sink: int
    hop_us: int


# End of declared


def add(builder: Builder, source: Table, turns: Table) -> Table:
    sink = builder.new_table(source.capacity)
    builder.add("breath_fold", Params(source.at, turns.at, sink.at, builder.hop_us), output=sink)
    return sink
