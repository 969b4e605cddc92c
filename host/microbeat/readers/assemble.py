"""From what a file holds to a recording: columns, rate, gaps, and the notes on each."""

from dataclasses import replace

import numpy as np

from microbeat.errors import InputError
from microbeat.packets import block_length, interleaved_signals
from microbeat.profiles import Profile
from microbeat.readers import limits, preamble
from microbeat.readers.columns import Choice, choose, named
from microbeat.readers.downsample import downsample, factor_for
from microbeat.readers.frames import Frames
from microbeat.readers.mending import mended
from microbeat.readers.recording import Recording
from microbeat.readers.table import HEAD_ROWS, Column, Table, counted
from microbeat.readers.timing import even_samples, time_roles
from microbeat.reference.camera import sums_of_thinned
from microbeat.samples import COUNT_LIMIT
from microbeat.series import Series, held, row_numbers

_LEAST_WAVE_HZ = 2


def from_table(
    table: Table,
    given_hz: float | None,
    choice: Choice | None,
    profile: Profile | None,
    exclude: list[str],
    most_values: int | None = None,
) -> Recording:
    """A recording of more than `most_values` is left on disk; without that limit, none is."""
    if not table.columns:
        raise InputError("it holds no signals")
    table = mended(table)
    roles = time_roles(table)
    _take_rate_from_column(table, roles)
    most = 1 if table.are_takes else profile.max_channels if profile else None
    chosen, notes = _choose(table, roles, choice, profile, most, exclude)
    for column in (column for column in chosen if column.flaw):
        raise InputError(f"column {column.label} cannot be read: {column.flaw}")
    if (turns := chosen[0].turns) > 1:
        roles = {column.turn(1, turns): role for column, role in roles.items() if role == "clock"}
        roles = {replace(c, name=c.name.rpartition(":")[0]): role for c, role in roles.items()}
    markers = (
        [] if table.all_signals else [c for c in table.columns if _is_marker(c, chosen, roles)]
    )
    most_missing = limits.MISSING_VALUES if most_values else limits.MISSING_VALUES_IN_MEMORY
    timed = even_samples(chosen, roles, given_hz, markers, most_missing)
    samples, notes = timed.samples, table.notes + notes + timed.notes
    if profile and not given_hz and timed.rate_hz < min(_LEAST_WAVE_HZ, profile.min_rate_hz):
        raise InputError(
            f"its rows come at {timed.rate_hz:.3g} Hz, like heart rates or activity counts and "
            "unlike a waveform; export the raw signal, or give --rate if its clock is wrong"
        )
    _check_signals(table, chosen, given_hz, most)
    factor = factor_for(timed.rate_hz)
    if factor > 1:
        if len(samples) * table.reduced_by < timed.rate_hz:
            raise InputError(f"at a rate of {timed.rate_hz:g} Hz it lasts under a second")
        if table.reduced_by == 1:
            samples = downsample(samples, factor, lambda _: None).rows()
        notes.append(f"low-passed and brought down to {timed.rate_hz / factor:.7g} Hz")
    rate_hz = timed.rate_hz / factor
    notes += [_describe_scale(samples[:HEAD_ROWS]), *_describe_gaps(samples, rate_hz)]
    is_long = len(samples) * len(chosen) > (most_values or limits.VALUES_IN_MEMORY)
    if is_long and not most_values:
        raise InputError(
            f"it holds over {limits.VALUES_IN_MEMORY:,} values, which only `microbeat run` can take"
        )
    return Recording(
        samples[:HEAD_ROWS] if is_long else samples.whole(),
        rate_hz,
        tuple(column.label for column in chosen),
        tuple(notes),
        start_s=timed.start_s,
        reduced_by=factor,
        files=tuple(table.files),
        on_disk=samples if is_long else None,
    )


def _take_rate_from_column(table: Table, roles: dict[Column, str]) -> None:
    """Some loggers repeat the rate in every row."""
    for column in table.columns if len(table.columns) > 1 else []:
        if preamble.named_rates([(column.name, 1)]) and column.survey.levels == 1:
            rates = preamble.named_rates([(column.name, np.nanmax(column.head, initial=0))])
            roles[column] = "the rate"
            for other in table.columns:
                other.rate_hz = other.rate_hz or rates.get(column.name)


def _choose(
    table: Table,
    roles: dict[Column, str],
    choice: Choice | None,
    profile: Profile | None,
    most: int | None,
    exclude: list[str],
) -> tuple[list[Column], list[str]]:
    others = {column: "reference" for name in exclude for column in named(table.columns, name)}
    if choice is None:
        hints = profile.column_hints if profile else ()
        chosen, note = choose(table.columns, roles | others, hints, most)
        return chosen, [note] if len(table.columns) > 1 else []
    chosen = named(table.columns, choice)
    notes = [f"warning: column {c.label} looks like a {roles[c]}" for c in chosen if c in roles]
    notes += [f"warning: column {c.label} is its own reference" for c in chosen if c in others]
    notes += [f"warning: column {c.label} comes seldom for a signal" for c in chosen if c.is_seldom]
    return chosen, notes


def _check_signals(
    table: Table, chosen: list[Column], given_hz: float | None, most: int | None
) -> None:
    """Refuse a column that holds several signals."""
    for column in chosen:
        if table.all_signals or column.turns:
            continue
        if length := block_length(column.head):
            raise InputError(
                f"column {column.label} looks like 2 signals that take turns in blocks of "
                f"{length}; label them, or if it is one signal, give --columns {column.number}:1/1"
            )
        if (turns := interleaved_signals(column.head, given_hz or column.rate_hz)) > 1:
            parts = [f"{column.number}:{k}/{turns}" for k in range(1, turns + 1)][:most]
            raise InputError(
                f"column {column.label} looks like {turns} signals that take turns. Part them with "
                f"--columns {','.join(parts)} (a --rate is then that of one signal); if it is one "
                f"signal, give --columns {column.number}:1/1"
            )


def _is_marker(column: Column, chosen: list[Column], roles: dict[Column, str]) -> bool:
    """Whether it is filled mainly in the rows without a sample, or is a marker set there."""
    if column in chosen or column in roles or column.length != chosen[0].length:
        return False
    blanks = chosen[0].series.map(np.isnan)
    if not blanks.total():
        return False
    if {"event", "marker"}.intersection(column.words):
        return not column.series.map(lambda values, blank: (values == 0) * blank, blanks).total()
    filled = column.series.map(np.isfinite)
    return 2 * filled.map(np.multiply, blanks).total() > filled.total()


def from_frames(
    frames: Frames, given_hz: float | None, choice: Choice | None, streamed: bool
) -> Recording:
    """Frames are timed as a column of their numbers would be.

    With `streamed`, a long video gives its sums in place of its frames.
    """
    if choice is not None:
        raise InputError("it holds camera frames, which have no columns to choose")
    numbers = Column(1, "frame", row_numbers(len(frames.pixels)), frames.rate_hz)
    roles = {}
    if frames.stamps_s is not None:
        roles[Column(2, "frame time (s)", held(frames.stamps_s))] = "clock"
    timed = even_samples([numbers], roles, given_hz, [], limits.MISSING_VALUES_IN_MEMORY)
    notes = frames.notes + timed.notes
    is_even = len(timed.samples) == numbers.length and not (
        timed.samples.column(0).map(np.not_equal, numbers.source).total()
    )
    if is_even and not (streamed and np.prod(frames.pixels.shape) > limits.STREAMED_PIXELS):
        samples = frames.pixels[:].reshape(frames.pixels.shape)
        return Recording(samples, timed.rate_hz, (), tuple(notes), files=frames.files)
    # A frame cannot be missing or interpolated, but its sums can.
    sums = sums_of_thinned(frames.pixels, timed.rate_hz)
    columns = [Column(1, "sum", held(values), frames.rate_hz) for values in sums.T]
    rows = even_samples(columns, roles, given_hz, [], np.inf).samples.map(_after_gaps, margin=1)
    notes.append(
        f"the frames are {'many' if is_even else 'uneven'}, "
        "so their sums were taken here and not on the target"
    )
    notes += _describe_gaps(rows, timed.rate_hz)
    on_disk = rows if streamed and 2 * len(rows) > limits.STREAMED_VALUES else None
    samples = rows[:HEAD_ROWS] if on_disk else rows.whole()
    return Recording(samples, timed.rate_hz, (), tuple(notes), files=frames.files, on_disk=on_disk)


def _after_gaps(sums: np.ndarray) -> np.ndarray:
    """The difference across a gap is no sample either."""
    return np.where(np.append(False, np.isnan(sums[:-1, 0]))[:, None], np.nan, sums)


def _describe_scale(head: np.ndarray) -> str:
    head = head[~np.isnan(head)]
    if (head == np.rint(head)).all() and (np.abs(head) < COUNT_LIMIT).all():
        return "scale: whole counts, used as they are"
    return "scale: not 24-bit counts, so such a column is centred and scaled by a power of two"


def _describe_gaps(samples: Series, rate_hz: float) -> list[str]:
    missing, gaps, first, was_missing = 0, 0, 0, False
    for span in samples.spans():
        is_missing = np.isnan(samples[span]).any(axis=1)
        first = first if gaps else span.start + int(is_missing.argmax())
        missing += int(np.count_nonzero(is_missing))
        gaps += int(np.count_nonzero(is_missing & np.diff(is_missing, prepend=was_missing)))
        was_missing = is_missing[-1]
    if not gaps:
        return []
    return [
        f"missing: {counted(missing, 'sample')} in {counted(gaps, 'gap')}, "
        f"from {first / rate_hz:,.3f} s"
    ]
