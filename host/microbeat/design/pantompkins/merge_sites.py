"""One beat a heartbeat from several sites or leads."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins.thresholds import LONG_AGO_US
from microbeat.plan import MARK_WORDS, Table

MOST_SITES = 8
_SCALAR_STATE_WORDS = 4


class Params(NamedTuple):
    sink: int
    hop_us: int
    pulses: int
    wait_us: int
    spread_us: int
    refractory_us: int
    sites: int
    sources: tuple[int, ...]
    """Eight addresses, of which `sites` count."""


def add(
    builder: Builder,
    sites: list[Table],
    pulses: bool,
    wait_us: int,
    spread_us: int,
    refractory_us: int,
) -> Table:
    # A site's marks are a refractory time apart, and none outlasts the wait.
    room = sum(site.capacity + wait_us // refractory_us + 1 for site in sites)
    sink = builder.new_table(room * (1 + pulses))
    sources = tuple(site.at for site in sites) + (0,) * (MOST_SITES - len(sites))
    timing = (wait_us, spread_us, refractory_us)
    builder.add(
        "sites",
        Params(sink.at, builder.hop_us, int(pulses), *timing, len(sites), sources),
        state_words=_SCALAR_STATE_WORDS + MOST_SITES + MARK_WORDS * room,
        output=sink,
        bounds={"age": 2 * LONG_AGO_US},
        summary=f"the best of {len(sites)} channels",
    )
    return sink
