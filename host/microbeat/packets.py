"""Rows that hold several samples of one signal, and columns that hold several signals."""

from typing import NamedTuple

import numpy as np

from microbeat.mains import MAINS_HZ, folded_hz

MOST_PLACES = 1024
_MOST_CHANNELS = 12
_JUDGED_ROWS = 2000
_JUDGED_CYCLES = 32


class Packing(NamedTuple):
    """For each place in a row, the field that it belongs to, and which sample of that it is."""

    fields: np.ndarray
    """-1 where no row has shown yet what the place holds."""
    samples: np.ndarray

    @property
    def width(self) -> int:
        return int(self.fields.max()) + 1

    def is_packet(self, field: int) -> bool:
        return bool(self.samples[self.fields == field].any())


def in_succession() -> Packing:
    return Packing(np.zeros(MOST_PLACES, int), np.arange(MOST_PLACES))


def find_packing(rows: np.ndarray, is_one_label: bool = False) -> Packing:
    """Neighbours in a row are successive samples if the next row goes on where they end."""
    rows = rows[:_JUDGED_ROWS]
    fields, samples = np.full(MOST_PLACES, -1), np.zeros(MOST_PLACES, int)
    is_filled = ~np.isnan(rows)
    usual = int(np.flatnonzero(is_filled.mean(axis=0) > 0.05).max(initial=-1)) + 1
    start = 0
    while start < rows.shape[1]:
        first = fields.max() + 1
        stop, stride = _packet_at(rows[:, :usual], start, is_one_label)
        # A last packet may be longer than any so far.
        places = np.arange(start, MOST_PLACES if stop == usual > start + stride else stop)
        samples[places], fields[places] = np.divmod(places - start, stride)
        fields[places] += first
        start = places[-1] + 1
    return Packing(fields, samples)


def _packet_at(rows: np.ndarray, start: int, is_one_label: bool) -> tuple[int, int]:
    """Where a packet that starts here ends, and how many channels take turns in it."""
    rows = rows[:, start:]
    if len(rows) < 8 or rows.shape[1] < 2:
        return start + 1, 1
    down = np.nan_to_num(_mean_size(np.diff(rows, axis=0)), nan=np.inf)
    for stride in range(1, min(_MOST_CHANNELS, rows.shape[1] // 2) + 1):
        along = _mean_size(rows[:, stride:] - rows[:, :-stride])
        # In noise or hum the next sample is no nearer than the next row, but all steps are alike.
        like = np.resize(along[:stride], len(along))
        is_alike = (along <= 2 * like) & (like <= 2 * along) & (along <= 1.5 * down[:-stride])
        shifts = np.abs(_mean(rows[:, stride:] - rows[:, :-stride]))
        # Separate sensors differ in level, so fewer columns will do if they do not.
        fewest = 3 if stride > 1 else 5 if is_one_label else _MOST_CHANNELS + 1
        tests = (
            (1.2 * along <= down[:-stride], 2),
            (is_alike, _MOST_CHANNELS + 1),
            (
                is_alike & (shifts < 0.25 * along) & (stride == 1 or _differ(rows[:, :stride])),
                fewest,
            ),
        )
        for is_linked, least in tests:
            length = int(np.argmin(np.append(is_linked, False))) // stride + 1
            packet = rows[:, : length * stride]
            if length >= least and _goes_on(packet, stride, least == 2):
                return start + length * stride, stride
    return start + 1, 1


def _differ(columns: np.ndarray) -> bool:
    levels = _mean(columns)
    return bool(np.ptp(levels) > 3 * _mean_size(columns - levels).min())


def _goes_on(packet: np.ndarray, stride: int, is_smooth: bool) -> bool:
    """Whether the step from one row's end to the next one's start is like those within a row."""
    first = packet[:, ::stride]
    changes = _mean_size(np.diff(first[:, :2], axis=0))
    if 3 * changes.min() < changes.max():
        return False
    last = np.maximum(np.count_nonzero(~np.isnan(first), axis=1) - 1, 0)
    seam, inside, down = (
        _mean_size(steps.ravel())
        for steps in (
            first[1:, 0] - first[np.arange(len(first)), last][:-1],
            np.diff(first, axis=1),
            np.diff(first[:, 0]),
        )
    )
    # Lost packets widen the seams, so a long packet may have them up to a quarter of a row's step.
    return bool(0 < seam <= max(2 * inside, down / 4) and (1.2 * seam < down or not is_smooth))


def _mean(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=0) / np.count_nonzero(~np.isnan(values), axis=0)


def _mean_size(steps: np.ndarray) -> np.ndarray:
    return _mean(np.abs(steps))


def spread(
    rows: np.ndarray, fields: np.ndarray, samples: np.ndarray, values: np.ndarray, width: int
) -> np.ndarray:
    """One sample a row, from values that each have a row, a field and a place in their packet."""
    heights = np.ones(rows[-1] + 1, int)
    if samples.any():
        np.maximum.at(heights, rows, samples + 1)
        rows = (np.cumsum(heights) - heights)[rows] + samples
    table = np.full((heights.sum(), width), np.nan)
    table[rows, fields] = values
    return table


def interleaved_signals(values: np.ndarray, rate_hz: float | None) -> int:
    """How many signals take turns in a column: 1, unless every nth value lies on a wave of its own.

    Hum at a whole fraction of the rate does the same, but leaves those waves alike.
    """
    values = values[~np.isnan(values)][: 1 << 16]
    for count in range(2, _MOST_CHANNELS + 1):
        if (windows := len(values) // (count * _JUDGED_CYCLES)) < 2:
            break
        turns = values[: windows * count * _JUDGED_CYCLES].reshape(windows, -1, count)
        own = np.abs(np.diff(turns, axis=1)).mean(axis=1)
        across = np.abs(np.diff(turns.reshape(windows, -1))).mean(axis=1)
        if np.mean(own.mean(axis=1) < 0.3 * across) > 0.7:
            if _are_apart(turns, own.mean(axis=0), rate_hz):
                return count
            break
    return 2 if len(values) > 200 and (_differ_in_gain(values) or _differ_in_level(values)) else 1


def _differ_in_gain(values: np.ndarray) -> bool:
    """Whether odd and even values part by an amount that follows the wave. Hum's does not."""
    middle, beside = values[1:-1], (values[:-2] + values[2:]) / 2
    waves = np.stack([(middle - beside) * np.resize([1, -1], len(middle)), middle + beside])
    changes = waves[:, 16:] - waves[:, :-16]
    usual = np.percentile(np.abs(changes), 90, axis=1, keepdims=True)
    return bool(abs(np.corrcoef(changes.clip(-usual, usual))[0, 1]) > 0.7)


def _differ_in_level(values: np.ndarray) -> bool:
    """Whether it keeps leaping between two unlike waves, however often a line is lost."""
    is_high = values > np.percentile(values, (10, 90)).mean()
    leaps = np.abs(np.diff(values))[is_high[1:] != is_high[:-1]]
    if 2 * len(leaps) < len(values):
        return False
    least, leap, most = np.percentile(leaps, (20, 50, 80))
    if 2 * least < most:  # Hum near half the rate swells and fades.
        return False
    sizes = (np.abs(np.diff(wave)) for wave in (values[is_high], values[~is_high]))
    steps = [each.mean(where=each < leap / 4) for each in sizes]
    return bool(leap > 30 * max(steps) and max(steps) > 1.5 * min(steps))


def block_length(values: np.ndarray) -> int:
    """How many values in succession are from one signal, if two take turns in blocks. Else 0."""
    steps = np.diff(values[~np.isnan(values)][: 1 << 16])
    if len(steps) < 100:
        return 0
    jumps = np.flatnonzero(np.abs(steps) > 10 * np.percentile(np.abs(steps), 90))
    lengths = np.diff(jumps)
    if len(jumps) < 12 or not np.median(np.abs(steps)) or np.median(lengths) <= _MOST_CHANNELS:
        return 0
    is_regular = (lengths == np.median(lengths)) & (steps[jumps[1:]] * steps[jumps[:-1]] < 0)
    return int(np.median(lengths)) if is_regular.mean() > 0.9 else 0


def _are_apart(turns: np.ndarray, own_steps: np.ndarray, rate_hz: float | None) -> bool:
    count = turns.shape[2]
    levels = turns.mean(axis=1) - turns.mean(axis=(1, 2))[:, None]
    size = np.median(np.ptp(levels, axis=1))
    changes = (np.abs(levels[lag:] - levels[:-lag]) for lag in (1, min(8, len(levels) - 1)))
    is_locked = all(np.median(change.max(axis=1)) < 0.05 * size for change in changes)
    is_unlike = own_steps.max() > 1.5 * own_steps.min()
    power = (np.abs(np.fft.rfft(levels, axis=1)) ** 2).sum(axis=0)
    tone_hz = power.argmax() * (rate_hz or 0) / count
    may_be_hum = power.max() > 0.75 * power.sum() and (
        not rate_hz or any(abs(folded_hz(hz, rate_hz) - tone_hz) < 1 for hz in MAINS_HZ)
    )
    if not may_be_hum:
        return bool(is_locked or is_unlike)
    is_far = is_locked and size > 20 * np.median(turns.std(axis=1))
    return bool(count <= 3 and (is_unlike or is_far))
