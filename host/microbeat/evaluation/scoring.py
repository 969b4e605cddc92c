"""Events against a reference, as sums that can be pooled over recordings."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from microbeat.evaluation.reference import Reference
from microbeat.events import Event
from microbeat.profiles import Profile

Figures = dict[str, dict[str, float | None]]

_WRONG_PCT = 20
_TAIL_S = 1.0
_WINDOW_S = 60
_LEAST_STATUSES = 15
_COUNTS = ("reference", "found", "matched")


@dataclass(frozen=True)
class _Rhythm:
    name: str
    kind: str
    rate_field: str
    learning_s: float
    tolerance_s: float
    delays_s: tuple[float, float, float]
    """The delays that are tried: first, last and step."""


_BEATS = _Rhythm("beats", "beat", "heart_rate", 10, 0.15, (-0.4, 1.2, 0.01))
_BREATHS = _Rhythm("breaths", "breath", "breath_rate", 30, 1.0, (-3, 3, 0.05))


@dataclass
class Score:
    """Add scores to pool them: every beat, interval and window then weighs the same."""

    sums: dict[tuple[str, str], tuple[float, int]] = field(default_factory=dict)
    """For each group and figure, the total of its values and their number."""

    def __add__(self, other: "Score") -> "Score":
        pooled = Score(dict(self.sums))
        for key, (total, count) in other.sums.items():
            before = pooled.sums.get(key, (0.0, 0))
            pooled.sums[key] = (before[0] + total, before[1] + count)
        return pooled

    def figures(self) -> Figures:
        """By group (beats, breaths, apnoeas). A figure with nothing to measure is None."""
        groups: Figures = {}
        for (group, name), (total, count) in self.sums.items():
            mean = total / count if count else None
            groups.setdefault(group, {})[name] = int(total) if name in _COUNTS else mean
        for figures in groups.values():
            if "matched" in figures:
                true, found, matched = (figures[name] or 0 for name in _COUNTS)
                figures["sensitivity_pct"] = _percent(matched, true)
                figures["positive_predictivity_pct"] = _percent(matched, found)
                figures["f1_pct"] = _percent(2 * matched, true + found)
        return groups

    def _put(self, group: str, **figures: ArrayLike) -> None:
        for name, values in figures.items():
            self.sums[group, name] = (float(np.sum(values)), int(np.size(values)))


def score(
    events: Sequence[Event], reference: Reference, duration_s: float, delay_s: float | None = None
) -> Score:
    """`delay_s` is from a reference beat to the sensor's; None fits the one that suits best."""
    result = Score()
    if reference.beats_s is not None and len(reference.beats_s) > 1:
        truth = reference.beats_s
        found, intervals_ms = _series(events, "beat", "interval_ms")
        delay_s = _fitted_delay_s(truth, found, _BEATS) if delay_s is None else delay_s
        unscored = _unscored(_BEATS, reference.unsure_beats_s, duration_s, delay_s)
        _put_matches(result, _BEATS, truth, found, delay_s, unscored)
        _put_intervals(result, _BEATS, truth, found - delay_s, intervals_ms / 1000, unscored)
        window_s = min(_WINDOW_S, duration_s)
        _put_rates(result, _BEATS, truth, reference.unsure_beats_s, events, duration_s, window_s)
    if reference.breaths_s is not None and len(reference.breaths_s) > 1:
        truth, unsure = reference.breaths_s, reference.unsure_breaths_s
        found, intervals_ms = _series(events, "breath", "interval_ms")
        delay_s = _fitted_delay_s(truth, found, _BREATHS)
        unscored = _unscored(_BREATHS, unsure, duration_s, delay_s)
        _put_matches(result, _BREATHS, truth, found, delay_s, unscored)
        unscored = _unscored(_BREATHS, unsure, np.inf, 0)
        _put_intervals(result, _BREATHS, truth, found, intervals_ms / 1000, unscored)
        _put_rates(result, _BREATHS, truth, unsure, events, duration_s, _WINDOW_S)
    elif reference.breath_rate is not None:
        unsure = reference.unsure_breaths_s
        _put_rates(result, _BREATHS, reference.breath_rate, unsure, events, duration_s, _WINDOW_S)
    if reference.apnoeas_s is not None:
        starts, lengths_ms = _series(events, "apnoea", "duration_ms")
        true_starts, true_ends = reference.apnoeas_s.T
        overlaps = np.less.outer(starts, true_ends)
        overlaps &= np.greater.outer(starts + lengths_ms / 1000, true_starts)
        result._put("apnoeas", found_pct=100 * overlaps.any(0), true_pct=100 * overlaps.any(1))
    return result


def paired_intervals(
    events: Sequence[Event],
    reference: Reference,
    duration_s: float,
    delay_s: float | None = None,
    kind: str = "beat",
) -> np.ndarray:
    """The intervals that `score` compares, as rows of true end, true length and reported length."""
    is_beat = kind == "beat"
    truth = reference.beats_s if is_beat else reference.breaths_s
    if truth is None or len(truth) < 2:
        return np.empty((0, 3))
    found, intervals_ms = _series(events, kind, "interval_ms")
    if is_beat:
        delay_s = _fitted_delay_s(truth, found, _BEATS) if delay_s is None else delay_s
        unscored = _unscored(_BEATS, reference.unsure_beats_s, duration_s, delay_s)
    else:
        delay_s, unscored = 0, _unscored(_BREATHS, reference.unsure_breaths_s, np.inf, 0)
    _, slots, lengths_s = _pair(truth, found - delay_s, intervals_ms / 1000, unscored)
    return np.column_stack([truth[slots], truth[slots] - truth[slots - 1], lengths_s])


def known_delay_s(profile: Profile | None) -> float | None:
    """An ECG's beats are the reference's own; any other signal's delay has to be fitted."""
    return 0.0 if profile and profile.signal == "ecg" else None


def _percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def _series(events: Sequence[Event], kind: str, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The times in seconds of one kind of event, and one of its fields with NaN for None."""
    chosen = [event for event in events if event.kind == kind]
    times_s = np.array([event.t_ms for event in chosen], float) / 1000
    order = np.argsort(times_s, kind="stable")
    return times_s[order], np.array([getattr(event, name) for event in chosen], float)[order]


def _fitted_delay_s(truth: np.ndarray, found: np.ndarray, rhythm: _Rhythm) -> float:
    if not len(found):
        return 0.0
    borders = (truth[:-1] + truth[1:]) / 2

    def offsets(delay_s: float) -> np.ndarray:
        return found - delay_s - truth[np.searchsorted(borders, found - delay_s)]

    delays_s = np.arange(*rhythm.delays_s)
    costs = np.array([np.abs(offsets(d)).clip(max=rhythm.tolerance_s).sum() for d in delays_s])
    # A metronome fits equally well a whole beat later; the shortest such delay is the real one.
    best = min(delays_s[costs <= costs.min() + 1e-6], key=abs)
    return float(best + np.median(offsets(best)))


def _unscored(rhythm: _Rhythm, unsure: np.ndarray, duration_s: float, delay_s: float) -> np.ndarray:
    last_s = duration_s - _TAIL_S - max(delay_s, 0)
    return np.vstack([(-np.inf, rhythm.learning_s), unsure, (last_s, np.inf)])


def _is_scored(times_s: np.ndarray, unscored: np.ndarray) -> np.ndarray:
    begun = np.searchsorted(np.sort(unscored[:, 0]), times_s, side="right")
    return begun == np.searchsorted(np.sort(unscored[:, 1]), times_s, side="left")


def _put_matches(
    result: Score,
    rhythm: _Rhythm,
    truth: np.ndarray,
    found: np.ndarray,
    delay_s: float,
    unscored: np.ndarray,
) -> None:
    truth, found = (times[_is_scored(times, unscored)] for times in (truth, found - delay_s))
    firsts = np.searchsorted(truth, found - rhythm.tolerance_s, side="left")
    stops = np.searchsorted(truth, found + rhythm.tolerance_s, side="right")
    matched = free = 0
    for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True):
        # Taking the earliest unclaimed partner gives the most pairs.
        if max(first, free) < stop:
            matched, free = matched + 1, max(first, free) + 1
    result._put(rhythm.name, reference=len(truth), found=len(found), matched=matched)
    result._put(rhythm.name, delay_ms=[1000 * delay_s] if len(found) else [])


def _pair(
    truth: np.ndarray, ends_s: np.ndarray, lengths_s: np.ndarray, unscored: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which true intervals count, the one in which each reported one's middle lies, and those.

    Slot k is the true interval that ends at truth[k]; the first and the last slot have none.
    """
    is_scored = _is_scored(truth, unscored)
    counts = np.concatenate([[False], is_scored[:-1] & is_scored[1:], [False]])
    slots = np.searchsorted(truth, ends_s - lengths_s / 2)
    usable = counts[slots] & ~np.isnan(lengths_s)
    return counts, slots[usable], lengths_s[usable]


def _put_intervals(
    result: Score,
    rhythm: _Rhythm,
    truth: np.ndarray,
    ends_s: np.ndarray,
    lengths_s: np.ndarray,
    unscored: np.ndarray,
) -> None:
    counts, slots, lengths_s = _pair(truth, ends_s, lengths_s, unscored)
    errors_pct = 100 * np.abs(lengths_s / (truth[slots] - truth[slots - 1]) - 1)

    def share_pct(hit: np.ndarray) -> np.ndarray:
        return 100 * (np.bincount(hit, minlength=len(counts))[counts] > 0)

    result._put(
        rhythm.name,
        interval_error_pct=errors_pct,
        interval_coverage_pct=share_pct(slots),
        interval_wrong_pct=share_pct(slots[errors_pct > _WRONG_PCT]),
    )


def _put_rates(
    result: Score,
    rhythm: _Rhythm,
    truth: np.ndarray | float,
    unsure: np.ndarray,
    events: Sequence[Event],
    duration_s: float,
    window_s: float,
) -> None:
    times_s, rates = _series(events, "status", rhythm.rate_field)
    usable = ~np.isnan(rates) & _is_scored(times_s, unsure)
    times_s, rates = times_s[usable], rates[usable]
    errors, covered = [], []
    for start_s in np.arange(0, duration_s - window_s + 1e-6, window_s / 2):
        window = (start_s, start_s + window_s)
        if isinstance(truth, np.ndarray):
            marks_s = truth[slice(*np.searchsorted(truth, window))]
            touches = (marks_s[:-1, None] <= unsure[:, 1]) & (marks_s[1:, None] >= unsure[:, 0])
            intervals_s = np.diff(marks_s)[~touches.any(axis=1)]
            if len(intervals_s) < 2:
                continue
            true_rate = 60 / intervals_s.mean()
        else:
            true_rate = truth
        given = rates[slice(*np.searchsorted(times_s, window))]
        covered.append(100 * (len(given) >= _LEAST_STATUSES))
        if covered[-1]:
            errors.append(abs(given.mean() - true_rate))
    result._put(rhythm.name, rate_error=errors, rate_coverage_pct=covered)
