"""The step that follows `report` where a profile states a range of rates."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import EVENT_WORDS, Table

# Declared: describe
_MOST_PREMATURE = 5


class Params(NamedTuple):
    source: int
    sink: int
    beats: int
    stale_s: int
    heart_low: int
    heart_high: int
    breath_low: int
    breath_high: int


# End of declared


def add(builder: Builder, events: Table, beats: Table | None, stale_s: int) -> Table:
    notices = min(beats.capacity, _MOST_PREMATURE) if beats else 0
    sink = builder.new_table(events.capacity + notices, EVENT_WORDS)
    limits = (round(10 * rate) for rate in (*builder.heart_rate, *builder.breath_rate))
    builder.add(
        "describe",
        Params(events.at, sink.at, beats.at if beats else 0, stale_s, *limits),
        output=sink,
        summary="reasons and rhythm; heart {:g} to {:g}, breathing {:g} to {:g} a minute".format(
            *builder.heart_rate, *builder.breath_rate
        ),
    )
    return sink
