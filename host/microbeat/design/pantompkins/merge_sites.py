"""One beat a heartbeat from several sites or leads."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Table

# Declared: merge_sites
_MOST_SITES = 8


class Params(NamedTuple):
    sink: int
    hop_us: int
    pulses: int
    wait_us: int
    spread_us: int
    refractory_us: int
    sites: int
    sources: tuple[int, ...]


# End of declared


def add(
    builder: Builder,
    sites: list[Table],
    pulses: bool,
    wait_us: int,
    spread_us: int,
    refractory_us: int,
    late: bool,
) -> Table:
    """`late` says that the sites' marks are `wait_us - spread_us` old when they come."""
    queued_us = spread_us if late else wait_us
    room = sum(site.capacity + queued_us // refractory_us + 1 for site in sites)
    sink = builder.new_table(room * (1 + pulses))
    sources = tuple(site.at for site in sites) + (0,) * (_MOST_SITES - len(sites))
    timing = (wait_us, spread_us, refractory_us)
    builder.add(
        "merge_sites",
        Params(sink.at, builder.hop_us, pulses + late, *timing, len(sites), sources),
        output=sink,
        summary=f"the best of {len(sites)} channels",
    )
    return sink
