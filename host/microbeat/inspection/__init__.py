"""Which profile and columns suit a file, and what is wrong with its signal."""

from dataclasses import dataclass, replace

from microbeat.inspection.choice import Choice, choose
from microbeat.inspection.findings import Finding, examine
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


def inspect(opened: Opened, columns: str | None, profile: Profile | None = None) -> Inspection:
    """With a `profile`, only the findings are sought."""
    choice = Choice(profile, columns, True, "as given") if profile else choose(opened, columns)
    recording = opened.recording(choice.profile, choice.columns, streamed=True)
    judged = excerpt(recording, _JUDGED_S)
    trial = try_profile(judged, choice.profile) if choice.profile else None
    findings = examine(recording, replace(judged, profile=choice.profile), trial)
    return Inspection(choice, recording, trial, judged.duration_s, findings)
