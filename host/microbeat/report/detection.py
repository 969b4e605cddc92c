"""Running the reference for a report, which shows more of its work than the events."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from microbeat import reference
from microbeat.design import design
from microbeat.events import Event, from_records, with_whole_gaps
from microbeat.filter_delay import crest_delay_s
from microbeat.plan import Signal
from microbeat.readers import Recording
from microbeat.reference.camera import frame_sums
from microbeat.samples import to_counts


@dataclass(frozen=True, eq=False)
class Waves:
    title: str
    samples: np.ndarray
    """(samples, channels)."""
    rate_hz: float
    columns: Sequence[str] = ()
    start_s: float = 0.0
    counts_per_unit: float = 1.0


@dataclass(frozen=True, eq=False)
class Detection:
    events: Sequence[Event]
    templates: Mapping[str, tuple[np.ndarray, float]] = field(default_factory=dict)
    filtered: Sequence[Waves] = ()
    """What each band-pass hands to its detector."""


def raw_waves(recording: Recording) -> Waves:
    """What the pipeline takes: the samples, or a camera's two sums."""
    samples, rate_hz = recording.samples, recording.rate_hz
    if samples.ndim == 3:
        return Waves("Raw", frame_sums(samples, rate_hz), rate_hz, ("frame change", "frame drift"))
    return Waves(
        "Raw", samples[:, None] if samples.ndim == 1 else samples, rate_hz, recording.columns
    )


def detect(recording: Recording, raw: Waves, progress: Callable[[float], None]) -> Detection:
    if recording.profile is None or not len(raw.samples):
        return Detection(recording.find_events())
    counts = to_counts(raw.samples)
    plan = design(recording.profile, raw.rate_hz, counts.shape[1])
    bus = reference.run(plan, counts, progress=progress)
    filtered = [
        Waves(
            step.summary,
            bus.signals[signal.at][: int(len(counts) * signal.rate_hz / raw.rate_hz)],
            signal.rate_hz,
            raw.columns if signal.channels == counts.shape[1] else (),
            -crest_delay_s(signal, bus.signals[signal.at]),
            1 / (signal.units_per_count or 1),
        )
        for step in plan.steps
        if step.stage == "bandpass" and isinstance(signal := step.output, Signal) and signal.filters
    ]
    events = list(with_whole_gaps(from_records(bus.records.tolist())))
    return Detection(events, bus.templates, filtered)
