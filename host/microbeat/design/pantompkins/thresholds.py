"""Pan and Tompkins' decision rules."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins.energy import TOP_LEVEL
from microbeat.plan import Signal, Table

TAPS = 16
BEAT_WORDS = 10
# A beat's other words are its wave's.
EXCESS, DISTANCE, NOISINESS, LEARNT = 5, 7, 8, 9
LOST_US = 3_000_000
LONG_AGO_US = 16_000_000
_SCALAR_STATE_WORDS = 17


class Shape(NamedTuple):
    first: int
    """In Q8 frames after a wave's time, as is `step`."""
    step: int
    frames: int

    @property
    def last(self) -> int:
        return self.first + (TAPS - 1) * self.step + 256 * (self.frames - 1)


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


def shape(signal: Signal, from_s: float, to_s: float, blur_s: float) -> Shape:
    """Taps from `from_s` to `to_s` after a wave's time, each a mean over `blur_s`."""
    places_per_s = 256 * signal.rate_hz
    frames = max(1, round(blur_s * signal.rate_hz))
    step = round((to_s - from_s) * places_per_s / (TAPS - 1))
    return Shape(round(from_s * places_per_s) - 128 * (frames - 1), step, frames)


def add(
    builder: Builder,
    window: Table,
    waves: Table,
    horizon_us: int,
    shape: Shape,
    rules: Rules,
) -> Table:
    # A hop can also confirm the wave that was pending, and one found by searching back.
    sink = builder.new_table(waves.capacity + 2, BEAT_WORDS)
    builder.add(
        "thresholds",
        Params(window.at, waves.at, sink.at, builder.hop_us, horizon_us, *shape, *rules),
        state_words=_SCALAR_STATE_WORDS + 2 * TAPS + 3 * (BEAT_WORDS + TAPS),
        output=sink,
        bounds={"age": 2 * LONG_AGO_US, "shape": shape.frames << 23, "score": TOP_LEVEL << 8},
        summary=f"refractory for {rules.refractory_us // 1000} ms",
    )
    return sink
