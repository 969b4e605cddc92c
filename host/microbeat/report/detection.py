"""Running the reference for a report, which shows more of its work than the events."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import sosfreqz, welch

from microbeat import reference
from microbeat.design import design
from microbeat.events import Event, from_records
from microbeat.plan import Signal
from microbeat.readers import Recording
from microbeat.reference.camera import frame_sums
from microbeat.samples import to_counts

_DELAY_FRAMES = 200_000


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
            -_delay_s(signal, bus.signals[signal.at]),
            1 / signal.units_per_count,
        )
        for step in plan.steps
        if step.stage == "bandpass" and isinstance(signal := step.output, Signal) and signal.filters
    ]
    return Detection(from_records(bus.records.tolist()), bus.templates, filtered)


def _delay_s(signal: Signal, frames: np.ndarray) -> float:
    """The shift that best undoes the filters' phase, at the frequencies that this signal holds.

    The group delay would line up envelopes, and leave the crests of a breath beside its mark.
    """
    part = frames[:_DELAY_FRAMES].astype(float)
    frequency_hz, power = welch(
        part, signal.rate_hz, nperseg=min(512, len(part)), average="median", axis=0
    )
    if not power.any():
        return signal.fixed_delay_s
    response = np.prod(
        [sosfreqz(sos, frequency_hz, fs=fs)[1] for sos, fs in signal.filters], axis=0
    )
    lags_s = np.arange(-20, 60, 0.1) / signal.rate_hz
    phases = np.angle(response) + 2 * np.pi * np.outer(lags_s, frequency_hz)
    match = np.cos(phases) @ power.sum(axis=1)
    # A steady tone fits as well a whole period later.
    match -= 0.001 * match.max() * np.abs(lags_s) * signal.rate_hz
    return signal.fixed_delay_s + float(lags_s[match.argmax()])
