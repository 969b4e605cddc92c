"""The best path through a pulse's waves."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins.thresholds import Shape
from microbeat.plan import Table

# Declared: pulse_path
_PULSE_WORDS = 10
_TEMPOS = 24


class Params(NamedTuple):
    window: int
    waves: int
    sink: int
    hop_us: int
    decided_us: int
    shape_from: int
    shape_step: int
    shape_frames: int
    refractory_us: int
    second_wave_us: int
    room: int


# End of declared


class Times(NamedTuple):
    horizon_us: int
    """The age up to which waves have been seen."""
    decided_us: int
    refractory_us: int
    second_wave_us: int


def add(builder: Builder, window: Table, waves: Table, shape: Shape, times: Times) -> Table:
    # The last hop also decides all that were waiting, and may lose one of a very fast heart's.
    room = max(builder.hop_us, times.decided_us - times.horizon_us) // times.refractory_us + 1
    sink = builder.new_table(room, _PULSE_WORDS)
    streams = (window.at, waves.at, sink.at, builder.hop_us, times.decided_us)
    builder.add(
        "pulse_path",
        Params(*streams, *shape, times.refractory_us, times.second_wave_us, room),
        output=sink,
        summary=f"{_TEMPOS} tempos, decided after {times.decided_us // 1000} ms",
    )
    return sink
