"""From what a file holds to a recording: columns, rate, gaps, and the notes on each."""

import numpy as np

from microbeat.errors import InputError
from microbeat.profiles import Profile
from microbeat.readers.columns import Choice, choose, named
from microbeat.readers.downsample import downsample, factor_for
from microbeat.readers.frames import Frames
from microbeat.readers.recording import Recording
from microbeat.readers.table import Column, Table, counted, held
from microbeat.readers.timing import even_samples, time_roles
from microbeat.reference.camera import frame_sums
from microbeat.samples import COUNT_LIMIT

_HEAD_ROWS = 200_000


def from_table(
    table: Table,
    given_hz: float | None,
    choice: Choice | None,
    profile: Profile | None,
    exclude: list[str],
) -> Recording:
    if not table.columns:
        raise InputError("it holds no signals")
    notes = list(table.notes)
    roles = time_roles(table)
    others = {column: "reference" for name in exclude for column in named(table.columns, name)}
    if choice is None:
        hints, most = (profile.column_hints, profile.max_channels) if profile else ((), None)
        chosen, note = choose(table.columns, roles | others, hints, most)
        notes += [note] if len(table.columns) > 1 else []
    else:
        chosen = named(table.columns, choice)
        notes += [
            f"warning: column {c.label} looks like a {roles[c]}" for c in chosen if c in roles
        ]
        notes += [f"warning: column {c.label} is its own reference" for c in chosen if c in others]

    markers = (
        [] if table.all_signals else [c for c in table.columns if _is_marker(c, chosen, roles)]
    )
    timed = even_samples(chosen, roles, given_hz, markers)
    samples, notes = timed.samples, notes + timed.notes
    factor = factor_for(timed.rate_hz)
    if factor > 1:
        if len(samples) * table.reduced_by < timed.rate_hz:
            raise InputError(f"at a rate of {timed.rate_hz:g} Hz it lasts under a second")
        if table.reduced_by == 1:
            samples = downsample(
                lambda a, b: timed.samples[a:b], len(samples), factor, lambda _: None
            )
        notes.append(f"low-passed and brought down to {timed.rate_hz / factor:.7g} Hz")
    rate_hz = timed.rate_hz / factor
    notes += [_describe_scale(samples), *_describe_gaps(samples, rate_hz)]
    labels = tuple(column.label for column in chosen)
    return Recording(
        samples,
        rate_hz,
        labels,
        tuple(notes),
        start_s=timed.start_s,
        reduced_by=factor,
        files=tuple(table.files),
    )


def _is_marker(column: Column, chosen: list[Column], roles: dict[Column, str]) -> bool:
    """Whether it is filled mainly in the rows without a sample, or is a marker set there."""
    if column in chosen or column in roles:
        return False
    is_filled, is_blank = ~np.isnan(column.values), np.isnan(chosen[0].values)
    if {"event", "marker"}.intersection(column.words):
        return bool(column.values[is_blank].all())
    return bool(2 * np.count_nonzero(is_filled & is_blank) > np.count_nonzero(is_filled))


def from_frames(frames: Frames, given_hz: float | None, choice: Choice | None) -> Recording:
    """Frames are timed as a column of their numbers would be."""
    if choice is not None:
        raise InputError("it holds camera frames, which have no columns to choose")
    numbers = Column(1, "frame", held(np.arange(len(frames.pixels))), frames.rate_hz)
    roles = {}
    if frames.stamps_s is not None:
        roles[Column(2, "frame time (s)", held(frames.stamps_s))] = "clock"
    timed = even_samples([numbers], roles, given_hz, [])
    samples, notes = frames.pixels, frames.notes + timed.notes
    if not np.array_equal(timed.samples[:, 0], numbers.values):
        # A frame cannot be missing or interpolated, but its sums can.
        sums = frame_sums(frames.pixels, timed.rate_hz)
        columns = [Column(1, "sum", held(values), frames.rate_hz) for values in sums.T]
        samples = even_samples(columns, roles, given_hz, []).samples
        # The difference across a gap is no sample either.
        samples[1:][np.isnan(samples[:-1, 0])] = np.nan
        notes.append("the frames are uneven, so their sums were taken here and not on the target")
        notes += _describe_gaps(samples, timed.rate_hz)
    return Recording(samples, timed.rate_hz, (), tuple(notes), files=frames.files)


def _describe_scale(samples: np.ndarray) -> str:
    head = samples[:_HEAD_ROWS]
    head = head[~np.isnan(head)]
    if (head == np.rint(head)).all() and (np.abs(head) < COUNT_LIMIT).all():
        return "scale: whole counts, used as they are"
    return "scale: not 24-bit counts, so such a column is centred and scaled by a power of two"


def _describe_gaps(samples: np.ndarray, rate_hz: float) -> list[str]:
    is_missing = np.isnan(samples).any(axis=1)
    starts = np.flatnonzero(is_missing & np.diff(is_missing, prepend=False))
    if not len(starts):
        return []
    return [
        f"missing: {counted(is_missing.sum(), 'sample')} in {counted(len(starts), 'gap')}, "
        f"from {starts[0] / rate_hz:,.3f} s"
    ]
