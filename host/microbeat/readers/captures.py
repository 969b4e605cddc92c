"""A board's capture as a recording. Its samples pass unchanged, so that a replay is exact."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from microbeat.errors import InputError
from microbeat.link.capture import read_capture
from microbeat.profiles import Profile
from microbeat.readers.columns import Choice, named
from microbeat.readers.recording import Recording
from microbeat.readers.series import held
from microbeat.readers.table import Column
from microbeat.readers.timing import settle_rate


def read_captured(path: Path, given_hz: float | None) -> Recording:
    capture = read_capture(path)
    rate_hz, rate_notes = settle_rate(given_hz, capture.rate_hz, "the capture")
    notes = [f"capture: sensor {capture.sensor}, profile {capture.profile_name}", *capture.notes]
    samples = capture.samples
    if samples is None:
        if not capture.events:
            raise InputError("the capture holds neither events nor samples")
        samples, rate_hz = np.empty((0, capture.channels), np.float32), capture.rate_hz
        notes.append(
            "it has no samples, so these are the board's own events and nothing is computed; "
            "flash with --raw to replay"
        )
    else:
        notes += rate_notes
    labels = tuple(str(number) for number in range(1, samples.shape[1] + 1))
    return Recording(samples, rate_hz, labels, tuple(notes), capture.profile, tuple(capture.events))


def for_replay(
    captured: Recording, profile: Profile | None, choice: Choice | None, most_values: int | None
) -> Recording:
    own, samples = captured.profile, captured.samples
    if profile and own and profile.name != own.name and not len(samples):
        raise InputError(f"it holds only the events of profile {own.name}, and no samples")
    columns = [Column(i + 1, "", held(values)) for i, values in enumerate(samples.T)]
    if choice is not None:
        columns = named(columns, choice)
        samples = np.stack([column.values for column in columns], axis=1, dtype=samples.dtype)
    on_disk = held(samples) if most_values and samples.size > most_values else None
    labels = tuple(column.label for column in columns)
    return replace(captured, samples=samples, columns=labels, on_disk=on_disk)
