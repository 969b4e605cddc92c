"""Pan and Tompkins' decision rules."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.plan import Signal, Table

# Declared: thresholds
_BEAT_WORDS = 10
_TAPS = 16
_LATE_BEATS = 2


class Params(NamedTuple):
    window: int
    waves: int
    sink: int
    hop_us: int
    horizon_us: int
    shape_from: int
    shape_step: int
    shape_frames: int
    refractory_us: int
    second_wave_us: int
    threshold: int
    depth: int
    clearance: int
    shape_weight: int
    search_margin: int
    search_distance: int
    overdue: int
    ectopic: int


# End of declared


class Shape(NamedTuple):
    first: int
    """In Q8 frames after a wave's time, as is `step`."""
    step: int
    frames: int

    @property
    def last(self) -> int:
        return self.first + (_TAPS - 1) * self.step + 256 * (self.frames - 1)


class Rules(NamedTuple):
    refractory_us: int
    second_wave_us: int
    threshold: int
    depth: int
    clearance: int
    shape_weight: int
    search_margin: int
    search_distance: int
    overdue: int
    ectopic: int


def shape(signal: Signal, from_s: float, to_s: float, blur_s: float) -> Shape:
    """Taps from `from_s` to `to_s` after a wave's time, each a mean over `blur_s`."""
    places_per_s = 256 * signal.rate_hz
    frames = max(1, round(blur_s * signal.rate_hz))
    step = round((to_s - from_s) * places_per_s / (_TAPS - 1))
    return Shape(round(from_s * places_per_s) - 128 * (frames - 1), step, frames)


def add(
    builder: Builder,
    window: Table,
    waves: Table,
    horizon_us: int,
    shape: Shape,
    rules: Rules,
) -> Table:
    sink = builder.new_table(waves.capacity + _LATE_BEATS, _BEAT_WORDS)
    builder.add(
        "thresholds",
        Params(window.at, waves.at, sink.at, builder.hop_us, horizon_us, *shape, *rules),
        output=sink,
        summary=f"refractory for {rules.refractory_us // 1000} ms",
    )
    return sink
