"""Lines of numbers, as an Arduino sketch prints them, turned into frames of counts."""

import math
import re
from collections import Counter, deque
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microbeat.errors import InputError
from microbeat.labelled import HOLE, READINGS, labels_of, outline_of, words_of
from microbeat.packets import find_packing, interleaved_signals
from microbeat.profiles import MAX_CHANNELS, MAX_RATE_HZ, Profile
from microbeat.samples import COUNT_LIMIT, MISSING

_NO_NUMBER = re.compile(r"\b(?:nan|inf|ovf)\b", re.IGNORECASE)
_NOT_DECIMAL = re.compile(r"\d:\d\d:\d|\b0x|[\0\1]")
_CLOCK = re.compile(r"t$|ts$|time|ms$|millis|micros", re.IGNORECASE)
_MESSAGE = re.compile(r"[a-z]{2} +[a-z]{2}|[a-z]{3}\W*$", re.IGNORECASE)
_NAMES = re.compile(r"\s*[,;\t]\s*")
_LEADS_OFF = "!"  # what the AD8232's usual sketch prints in place of a sample
_MOST_WORDS_AFTER = 2
_HEAD_LINES = 50
_CHECKED_FRAMES = 256
_KEPT_LINES = 20_000
# A port hands over its backlog at once, so the rate is timed only after that.
_SETTLE_S, _TIMED_S = 1.0, 4.0
_CLOCK_UNITS_HZ = (1.0, 1e3, 1e6)
_LEAST_JUMP_S, _LONGEST_JUMP_S = 0.25, 600


class _Row(NamedTuple):
    labels: tuple[str, ...]
    values: tuple[float, ...]


def _parse(text: str) -> _Row | None:
    if text.strip() == _LEADS_OFF:
        return _Row((), ())
    outline, numbers = outline_of(_NO_NUMBER.sub("1e999", text))
    is_sentence = len(words_of(outline.rpartition(HOLE)[2])) > _MOST_WORDS_AFTER
    if not numbers or is_sentence or _NOT_DECIMAL.search(text):
        return None
    return _Row(_labels(outline), tuple(map(float, numbers)))


@lru_cache(maxsize=256)
def _labels(outline: str) -> tuple[str, ...]:
    return tuple(label for label, _ in labels_of(outline, is_for_one=lambda label: True))


class Sketch:
    """Learns from the first lines which numbers are the signal, and their rate if none is given."""

    def __init__(self, rate_hz: float | None, columns: str | None, profile: Profile | None) -> None:
        self.rate_hz = rate_hz
        self.names: list[str] = []
        """Of the chosen columns. Empty until frames flow."""
        self.notes: list[str] = []
        self._asked, self._profile = columns, profile
        self._head: deque[tuple[float, _Row]] = deque(maxlen=_KEPT_LINES)
        self._last_line = ""
        self._line_before: dict[tuple[str, ...], str] = {}
        """For each form of line, the text before its first, which may name the columns."""
        self._labels: tuple[str, ...] = ()
        self._chosen: list[int] = []
        self._first_frames: list[list[int]] = []
        self._scales = np.ones(0)
        self._clock: int | None = None
        self._tick = self._last_time = math.nan

    @property
    def hears_numbers(self) -> bool:
        return bool(self.names) or len(self._head) >= _HEAD_LINES

    def take(self, lines: Iterable[str], now_s: float) -> tuple[NDArray[np.int32], list[int]]:
        """The frames that these lines complete, and the indices of lines that are no samples."""
        rows, others = [], []
        for index, line in enumerate(lines):
            row = self._fitted(_parse(line))
            if row is None or (self.names and not self._is_sample(row)):
                others.append(index)
            else:
                rows.append(row)
                if not self.names and row.labels not in self._line_before:
                    self._line_before[row.labels] = self._last_line
                    # Until its form comes again, it may as well be a message.
                    others += [index] * bool(_MESSAGE.search(line))
            self._last_line = line if row is None or any(row.labels) else self._last_line
        if not self.names:
            earlier = [row for _, row in self._head]
            self._head.extend((now_s, row) for row in rows)
            if not self._learn(now_s):
                return np.empty((0, 0), np.int32), others
            rows = list(filter(self._is_sample, earlier + rows))
            if rows[0].values and rows[0].labels != self._labels:
                del rows[0]  # the port was opened in the middle of a line
        frames = self._frames(rows)
        if not self._asked and len(self._first_frames) < _CHECKED_FRAMES:
            self._first_frames += frames[frames[:, 0] != MISSING].tolist()
            if len(self._first_frames) >= _CHECKED_FRAMES:
                self._check_one_frame_a_line(np.array(self._first_frames, float))
        return frames, others

    def _check_one_frame_a_line(self, frames: NDArray[np.float64]) -> None:
        """Anything else would give a fraction or a multiple of the heart rate."""
        with np.errstate(all="ignore"):
            turns = interleaved_signals(frames[:, 0], self.rate_hz)
            is_packed = find_packing(frames).samples.any()
        if turns > 1 or is_packed:
            what = "hold several samples each" if is_packed else f"are {turns} signals in turn"
            raise InputError(
                f"the lines look as if they {what}: print one sample of each signal on each line. "
                f"If they already do, give --columns {','.join(self.names)}"
            )

    def _fitted(self, row: _Row | None) -> _Row | None:
        """A line with a reading added still holds its sample."""
        if row is None or row.labels == self._labels or not (self.names and all(self._labels)):
            return row
        found = dict(zip(*row, strict=True))
        if not set(self._labels) <= set(found):
            return row
        return _Row(self._labels, tuple(found[label] for label in self._labels))

    def _is_sample(self, row: _Row) -> bool:
        """A damaged line still stands for a sample; one such as `BPM: 72` does not."""
        return set(row.labels) <= {"", *self._labels} and (
            not row.labels or any(row.labels) == any(self._labels)
        )

    def _learn(self, now_s: float) -> bool:
        shapes = Counter(row.labels for _, row in self._head if row.labels).most_common(1)
        if not shapes or shapes[0][1] < _HEAD_LINES:
            return False
        if self.rate_hz is None and now_s < self._head[0][0] + _SETTLE_S + _TIMED_S:
            return False
        self._labels = shapes[0][0]
        table = np.array([row.values for _, row in self._head if row.labels == self._labels])
        table = table[1:][np.isfinite(table[1:]).all(axis=1)]  # the first line may be cut short
        if len(table) < _HEAD_LINES // 2:
            return False
        titles = _NAMES.split(self._line_before[self._labels].strip())
        titles = titles if len(titles) == len(self._labels) else list(self._labels)
        names = [label or titles[k] or str(k + 1) for k, label in enumerate(self._labels)]
        self._find_clock(table)
        self._chosen = self._named(names) if self._asked else self._guessed(names, table)
        self._scales = np.array([_scale(table[:, k]) for k in self._chosen])
        self.rate_hz = self.rate_hz or self._timed_rate_hz()
        self.names = [names[k] for k in self._chosen]
        if len(names) > len(self.names):
            self.notes.append(f"columns: {', '.join(self.names)}, of {', '.join(names)}")
        if (self._scales != 1).any():
            self.notes.append(
                f"scale: counts are the numbers times {', '.join(f'{s:g}' for s in self._scales)}"
            )
        return True

    def _find_clock(self, table: NDArray[np.float64]) -> None:
        """The first column, or one labelled as time, if it rises evenly."""
        for index in (k for k, label in enumerate(self._labels) if k == 0 or _CLOCK.match(label)):
            steps = np.diff(table[:, index])
            tick = float(np.median(steps))
            even = np.abs(steps - tick) <= max(0.25 * tick, 1 if tick == round(tick) else 0)
            if table.shape[1] > 1 and tick > 0 and steps.min() >= 0 and even.mean() > 0.9:
                self._clock, self._tick = index, float(steps[even].mean())
                return

    def _named(self, names: list[str]) -> list[int]:
        lower, chosen = [name.lower() for name in names], []
        for word in (word.strip().lower() for word in str(self._asked).split(",")):
            span = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", word)
            if word in lower:
                chosen.append(lower.index(word))
            elif span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(names):
                chosen += range(int(span[1]) - 1, int(span[2] or span[1]))
            else:
                raise InputError(f"the lines have no column {word!r}, only {', '.join(names)}")
        if self._clock in chosen:
            self._clock = None
        return chosen

    def _guessed(self, names: list[str], table: NDArray[np.float64]) -> list[int]:
        most = self._profile.max_channels if self._profile else MAX_CHANNELS
        hints = set(self._profile.column_hints if self._profile else ())
        chosen = [k for k in range(len(names)) if k != self._clock]
        chosen = [k for k in chosen if not READINGS.intersection(words_of(names[k]))] or chosen
        if len(chosen) > most:
            hinted = [k for k in chosen if hints & set(words_of(names[k]))]
            chosen = hinted or [k for k in chosen if np.ptp(table[:, k])]
        if not 1 <= len(chosen) <= most:
            raise InputError(
                f"choose at most {most} of the columns {', '.join(names)} with --columns"
            )
        return chosen

    def _timed_rate_hz(self) -> float:
        times_s = np.array([time_s for time_s, row in self._head if self._is_sample(row)])
        settled = np.flatnonzero(times_s >= times_s[0] + _SETTLE_S)
        steady = len(settled) > 1 and np.ptp(times_s[settled]) > _TIMED_S / 2
        rate_hz = 1 / np.polyfit(settled, times_s[settled], 1)[0] if steady else math.inf
        if not 1 <= rate_hz <= MAX_RATE_HZ:
            raise InputError("the lines do not come at a sensor's pace: give --rate")
        by_clock = (unit_hz / self._tick for unit_hz in _CLOCK_UNITS_HZ)
        rate_hz = next((hz for hz in by_clock if abs(hz / rate_hz - 1) < 0.1), rate_hz)
        self.notes.append(f"rate: {rate_hz:.1f} Hz, as the lines arrive; --rate overrides it")
        return round(float(rate_hz), 2)

    def _frames(self, rows: list[_Row]) -> NDArray[np.int32]:
        lost = (math.nan,) * len(self._labels)
        filled = []
        for row in rows:
            values = row.values if row.labels == self._labels else lost
            if self._clock is not None:
                filled += [lost] * self._skipped(values[self._clock])
            filled.append(values)
        with np.errstate(all="ignore"):
            counts = np.rint(np.reshape(filled, (-1, len(lost)))[:, self._chosen] * self._scales)
        counts[~((counts >= -COUNT_LIMIT) & (counts < COUNT_LIMIT)).all(axis=1)] = MISSING
        return counts.astype(np.int32)

    def _skipped(self, time: float) -> int:
        """How many frames the sketch's clock says are missing before this one."""
        frames, self._last_time = (time - self._last_time) / self._tick, time
        assert self.rate_hz
        jumped = max(_LEAST_JUMP_S * self.rate_hz, 3) < frames < _LONGEST_JUMP_S * self.rate_hz
        return round(frames) - 1 if jumped else 0


def _scale(values: NDArray[np.float64]) -> float:
    """A power of ten that keeps the decimals, and leaves room for far larger swings."""
    largest = float(np.abs(values).max())
    if largest < COUNT_LIMIT and np.array_equal(values, np.rint(values)):
        return 1.0
    room = COUNT_LIMIT / 8 / min(largest + 64 * (float(values.max()) - float(values.min())), 1e300)
    most = math.floor(math.log10(min(room, 1e300)))
    return 10.0 ** next((d for d in range(most) if np.array_equal(values, values.round(d))), most)
