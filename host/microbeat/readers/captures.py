"""A board's capture as a recording. Its samples pass unchanged, so that a replay is exact."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from microbeat.errors import InputError
from microbeat.link.capture import MAX_VALUES, check_span, store_capture
from microbeat.profiles import Profile
from microbeat.readers import limits
from microbeat.readers.columns import Choice, named
from microbeat.readers.recording import Recording
from microbeat.readers.table import HEAD_ROWS, Column
from microbeat.readers.timing import settle_rate
from microbeat.series import side_by_side


def read_captured(path: Path, given_hz: float | None) -> Recording:
    """All of it is left on disk."""
    with open(path, "rb") as file:
        capture, events, rows = store_capture(file)
    rate_hz, rate_notes = settle_rate(given_hz, capture.rate_hz, "the capture")
    notes = [f"capture: sensor {capture.sensor}, profile {capture.profile_name}", *capture.notes]
    if rows is None:
        if not events:
            raise InputError("the capture holds neither events nor samples")
        head, rate_hz = np.empty((0, capture.channels), np.float32), capture.rate_hz
        notes.append(
            "it has no samples, so these are the board's own events and nothing is computed; "
            "flash with --raw to replay"
        )
    else:
        head = rows[:HEAD_ROWS]
        notes += rate_notes
    labels = tuple(str(number) for number in range(1, capture.channels + 1))
    return Recording(head, rate_hz, labels, tuple(notes), capture.profile, events, on_disk=rows)


def for_replay(
    captured: Recording, profile: Profile | None, choice: Choice | None, most_values: int | None
) -> Recording:
    """A recording of more than `most_values` is left on disk; without that limit, none is."""
    own, rows = captured.profile, captured.on_disk
    if not most_values:
        captured = replace(captured, captured=tuple(captured.captured or ()))
    if rows is None:
        if profile and own and profile.name != own.name:
            raise InputError(f"it holds only the events of profile {own.name}, and no samples")
        return captured
    columns = [Column(i + 1, "", rows.column(i)) for i in range(len(captured.columns))]
    if choice is not None:
        columns = named(columns, choice)
        rows = side_by_side([column.source for column in columns])
    check_span(len(rows), len(columns), limits.VALUES if most_values else MAX_VALUES)
    is_long = most_values and len(rows) * len(columns) > most_values
    return replace(
        captured,
        samples=rows[:HEAD_ROWS] if is_long else rows.whole(np.float32),
        columns=tuple(column.label for column in columns),
        on_disk=rows if is_long else None,
    )
