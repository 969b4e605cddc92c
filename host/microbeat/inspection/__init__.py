"""Which profile and columns suit a file, and what is wrong with its signal."""

from dataclasses import dataclass, replace

from microbeat.inspection.choice import Choice, choose
from microbeat.inspection.findings import Finding, examine
from microbeat.inspection.rate import hum_agrees
from microbeat.inspection.trials import Trial, excerpt, try_profile
from microbeat.profiles import Profile
from microbeat.readers import Opened, Recording

__all__ = ["Choice", "Finding", "Inspection", "choose", "inspect"]

_JUDGED_S = 600


@dataclass(frozen=True)
class Inspection:
    choice: Choice
    recording: Recording
    trial: Trial | None
    """The chosen profile's result, if one was chosen."""
    judged_s: float
    findings: list[Finding]
    mains_hz: int
    """Of a hum that lies where a given rate puts it, or 0."""


def inspect(opened: Opened, columns: str | None, profile: Profile | None = None) -> Inspection:
    """With a `profile`, only the findings are sought."""
    choice = Choice(profile, columns, True, "as given") if profile else choose(opened, columns)
    recording = opened.recording(choice.profile, choice.columns, streamed=True)
    judged = excerpt(recording, _JUDGED_S)
    trial = try_profile(judged, choice.profile) if choice.profile else None
    findings = examine(recording, replace(judged, profile=choice.profile), trial)
    mains_hz = hum_agrees(judged) if judged.given_rate_hz and len(judged.samples) else 0
    return Inspection(choice, recording, trial, judged.duration_s, findings, mains_hz)
