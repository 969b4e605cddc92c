"""shared_specs/stages/filters/select.md"""

from microbeat.design.filters.select import Params
from microbeat.reference.bus import Bus, Words


def run(p: Params, bus: Bus) -> Words:
    return bus.signals[p.source][:, [p.channel]].copy(order="C")
