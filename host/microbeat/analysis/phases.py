"""Labelled parts of a recording."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from microbeat.analysis.shortage import NotEnoughDataError, attempt
from microbeat.analysis.timeline import between
from microbeat.errors import InputError
from microbeat.events import Event

T = TypeVar("T")


@dataclass(frozen=True)
class Phase:
    label: str
    start_s: float
    end_s: float
    paced_s: float | None = None
    """The length of a breath, if the breathing was paced."""

    def __post_init__(self) -> None:
        if not 0 <= self.start_s < self.end_s < math.inf:
            raise InputError(f"phase {self.label!r} must start at 0 s or later and end after that")
        if self.paced_s is not None and not 0 < self.paced_s < math.inf:
            raise InputError(f"phase {self.label!r} must have a positive pace in seconds a breath")


def by_phase(
    analysis: Callable[[Sequence[Event]], T], events: Sequence[Event], phases: Sequence[Phase]
) -> list[dict[str, T | NotEnoughDataError]]:
    """An analysis of each phase, as rows for `friedman` and `wilcoxon_pairs`.

    The first phase of each label goes into the first row, its repeat into the second, and so on.

    >>> from microbeat.analysis import events_from_times, mean_heart_rate
    >>> beats = events_from_times([*range(60), *(60 + k / 2 for k in range(120))])
    >>> by_phase(mean_heart_rate, beats, [Phase("rest", 0, 60), Phase("run", 60, 120)])
    [{'rest': 60.0, 'run': 120.0}]
    """
    return [
        {
            label: attempt(analysis, between(events, phase.start_s, phase.end_s))
            for label, phase in each.items()
        }
        for each in rounds(phases)
    ]


def rounds(phases: Sequence[Phase]) -> list[dict[str, Phase]]:
    found: list[dict[str, Phase]] = []
    for phase in sorted(phases, key=lambda phase: phase.start_s):
        if all(phase.label in each for each in found):
            found.append({})
        next(each for each in found if phase.label not in each)[phase.label] = phase
    return found
