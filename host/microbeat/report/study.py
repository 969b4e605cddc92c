"""What a report is made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from microbeat.analysis import NotEnoughDataError, Phase, events_from_times, shifted, valid_j_waves
from microbeat.analysis.scattergram import Parameter
from microbeat.analysis.timeline import of_kind, times_s
from microbeat.evaluation import Reference, known_delay_s, score
from microbeat.evaluation.scoring import Figures
from microbeat.events import Event
from microbeat.profiles import Profile
from microbeat.report.detection import Detection, Waves
from microbeat.report.untrusted import Stretch, untrusted_stretches

# Only the delay to the sensor's beats is known, so R peaks are put this long before those.
_R_TO_J_S = 0.15


@dataclass(frozen=True, eq=False)
class Study:
    profile: Profile | None
    raw: Waves
    detection: Detection
    phases: Sequence[Phase]
    reference: Reference

    @property
    def events(self) -> Sequence[Event]:
        return self.detection.events

    @cached_property
    def duration_s(self) -> float:
        if len(self.raw.samples):
            return len(self.raw.samples) / self.raw.rate_hz
        return max((e.t_ms + (e.duration_ms or 0) for e in self.events), default=0) / 1000

    @cached_property
    def beats(self) -> list[Event]:
        return of_kind(self.events, "beat")

    @cached_property
    def breaths(self) -> list[Event]:
        return of_kind(self.events, "breath")

    @cached_property
    def statuses(self) -> list[Event]:
        return of_kind(self.events, "status")

    @cached_property
    def untrusted(self) -> list[Stretch]:
        return untrusted_stretches(self.events, self.duration_s)

    @cached_property
    def scores(self) -> Figures:
        delay_s = known_delay_s(self.profile)
        return score(self.events, self.reference, self.duration_s, delay_s).figures()

    @property
    def delay_s(self) -> float:
        """From a reference beat to the sensor's."""
        return (self.scores.get("beats", {}).get("delay_ms") or 0) / 1000

    @cached_property
    def reference_beats(self) -> list[Event]:
        """Moved by `delay_s`, so that they fall on the sensor's."""
        if self.reference.beats_s is None:
            return []
        unsure = self.reference.unsure_beats_s.tolist()
        return shifted(events_from_times(self.reference.beats_s, excluded_s=unsure), self.delay_s)

    @cached_property
    def folding_breaths(self) -> list[Event]:
        """The sensor's breaths, or the reference's if it has none, as with an ECG."""
        if self.breaths or self.reference.breaths_s is None:
            return self.breaths
        unsure = self.reference.unsure_breaths_s.tolist()
        return events_from_times(self.reference.breaths_s, "breath", excluded_s=unsure)

    @cached_property
    def folded_series(self) -> dict[str, tuple[Sequence[Event], Parameter]]:
        """What gets a scattergram: the beats that a reference bears out, and its own intervals."""
        valid = self.events
        if len(self.reference_beats) > 1:
            valid = valid_j_waves(self.beats, times_s(self.reference_beats) - _R_TO_J_S)
        series: dict[str, tuple[Sequence[Event], Parameter]]
        series = {parameter: (valid, parameter) for parameter in get_args(Parameter)}
        if self.reference_beats:
            series["reference interval"] = (self.reference_beats, "interval")
        return series

    def column(self, channel: int) -> str:
        names = self.raw.columns
        return names[channel] if channel < len(names) else f"channel {channel + 1}"

    def unsought(self, what: Literal["beats", "breaths"]) -> NotEnoughDataError | None:
        """The shortage, if there are none because the profile does not look for them."""
        if getattr(self, what) or self.profile is None or what in self.profile.stages[-1]:
            return None
        return NotEnoughDataError(f"profile {self.profile.name} does not look for {what}")

    def require_beats(self) -> None:
        if not self.beats:
            raise self.unsought("beats") or NotEnoughDataError("there are no beats")

    def require_signal(self) -> tuple[np.ndarray, float]:
        if not len(self.raw.samples):
            raise NotEnoughDataError("the capture holds no raw samples")
        return self.raw.samples, self.raw.rate_hz
