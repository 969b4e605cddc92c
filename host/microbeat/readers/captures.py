"""A board's capture as a recording. Its samples pass unchanged, so that a replay is exact."""

from pathlib import Path

import numpy as np

from microbeat.errors import InputError
from microbeat.link.capture import read_capture
from microbeat.readers.columns import Choice, named
from microbeat.readers.recording import Recording
from microbeat.readers.series import held
from microbeat.readers.table import Column
from microbeat.readers.timing import settle_rate


def read_captured(path: Path, given_hz: float | None, choice: Choice | None) -> Recording:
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
    columns = [Column(i + 1, "", held(values)) for i, values in enumerate(samples.T)]
    if choice is not None:
        columns = named(columns, choice)
        samples = samples[:, [column.number - 1 for column in columns]]
    labels = tuple(column.label for column in columns)
    return Recording(samples, rate_hz, labels, tuple(notes), capture.profile, tuple(capture.events))
