"""The beat-to-beat intervals that an analysis may use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import percentile_filter

from microbeat.analysis.outliers import MAD_TO_SD, running_median
from microbeat.analysis.shortage import NotEnoughDataError, require_count
from microbeat.analysis.timeline import Flags, Floats, beats_of, field, times_s
from microbeat.events import Event

MIN_INTERVALS = 30
MIN_TRUSTED_SHARE = 0.5
_NEIGHBOURS = 91
# A step between intervals is sudden at this many times the lower quartile of the steps around it,
# which frequent premature beats do not raise. The limits are shares of the interval.
_SUDDEN_QUARTILES = 10.0
_SUDDEN_SHARES = (0.08, 0.25)
_FAR_SHARE = 0.2
_FAR_MADS = 4.0
# Breathing and bigeminy repeat within this many beats. Fibrillation never does.
_LONGEST_PATTERN = 8
_IRREGULAR_SHARE = 0.03
# Deep breathing and premature beats make some of the last few intervals better guides than others.
_RECENT = 4
_ALIKE_SHARE = 0.6
_MOST_IRREGULAR_SHARE = 0.25
_LEAST_NORMAL_SHARE = 0.2
# Among so many odd beats, the rest are normal only if they are even. Deep breathing leaves out few.
_MANY_LEFT_OUT_SHARE = 1 / 3
_EVEN_STEP_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Intervals:
    """Intervals in time order, each at the time of the beat that ends it."""

    ends_s: Floats
    lengths_ms: Floats
    ectopic: int = 0
    """How many trusted intervals were left out: beside a premature beat, or far from the rest."""
    irregular: int = 0
    """How many more, because they lie in a stretch of irregular rhythm."""
    stray: int = 0
    """How many more, because the intervals on both sides of them were withheld."""

    @property
    def left_out(self) -> int:
        return self.ectopic + self.irregular + self.stray

    @property
    def starts_s(self) -> Floats:
        return self.ends_s - self.lengths_ms / 1000

    @property
    def joined(self) -> Flags:
        """For each interval after the first, whether it starts where the one before ends."""
        return np.abs(self.starts_s[1:] - self.ends_s[:-1]) < 0.1 * self.lengths_ms[1:] / 1000


def trusted_intervals(
    events: Sequence[Event], site: int | None = None, *, least: int = MIN_INTERVALS
) -> Intervals:
    """Every interval that the detector stands by, whatever the rhythm."""
    beats = beats_of(events, site)
    lengths = field(beats, "interval_ms")
    trusted = lengths > 0
    ends, lengths = times_s(beats)[trusted], lengths[trusted]
    # A capture can hold a line twice, and a spline cannot pass twice through one time.
    single = np.diff(ends, prepend=-np.inf) > 0
    require_count(int(single.sum()), least, "trusted intervals")
    if trusted.mean() < MIN_TRUSTED_SHARE:
        raise NotEnoughDataError(
            f"only {trusted.sum()} of {len(beats)} beats have a trusted interval, half needed"
        )
    return Intervals(ends[single], lengths[single])


def normal_intervals(
    events: Sequence[Event], site: int | None = None, *, least: int = MIN_INTERVALS
) -> Intervals:
    """The trusted intervals between normal beats: the NN intervals of heart-rate variability.

    shared_specs/analysis.md gives the rules. A largely irregular rhythm has none. `site` takes
    the `pulse` events of that input column instead of the beats. Fewer than `least` are not enough.

    >>> from microbeat.analysis import events_from_times
    >>> found = normal_intervals(events_from_times([*range(20), 19.6, *range(21, 40)]))
    >>> len(found.lengths_ms), found.left_out
    (37, 2)
    """
    trusted = trusted_intervals(events, site, least=least)
    total = len(trusted.ends_s)
    irregular = _irregular(trusted.lengths_ms)
    if irregular.mean() > _MOST_IRREGULAR_SHARE:
        raise _too_irregular(f"{irregular.sum()} of {total} intervals follow no pattern")
    ectopic = _touching(trusted, times_s([e for e in beats_of(events, site) if e.premature]))
    # The second look has a finer measure of what is sudden, without the plainest premature beats.
    for _ in range(2):
        ectopic |= _mistimed(trusted, ~ectopic)
    ectopic &= ~irregular
    stray = _stray(trusted) & ~ectopic & ~irregular
    normal = ~(ectopic | irregular | stray)
    if normal.mean() < _LEAST_NORMAL_SHARE:
        raise _too_irregular(f"{ectopic.sum()} of {total} intervals touch a premature beat")
    steps = np.diff(np.log(trusted.lengths_ms))[trusted.joined & normal[1:] & normal[:-1]]
    uneven = np.sum(steps**2) > len(steps) * _EVEN_STEP_SHARE**2
    if uneven and (odd := np.sum(ectopic | irregular)) > _MANY_LEFT_OUT_SHARE * total:
        raise _too_irregular(
            f"{odd} of {total} intervals are left out, and the rest are uneven too"
        )
    require_count(int(normal.sum()), least, "trusted intervals between normal beats")
    counts = (int(flags.sum()) for flags in (ectopic, irregular, stray))
    return Intervals(trusted.ends_s[normal], trusted.lengths_ms[normal], *counts)


def _too_irregular(finding: str) -> NotEnoughDataError:
    return NotEnoughDataError(f"the rhythm is irregular ({finding}), and HRV needs normal beats")


def _lower_quartile(values: Floats) -> Floats:
    """A running measure of size that holds even where most beats are ectopic."""
    if len(values) <= _NEIGHBOURS:
        return np.full(len(values), np.percentile(np.abs(values), 25))
    return np.asarray(percentile_filter(np.abs(values), 25, _NEIGHBOURS, mode="mirror"))


def _touching(trusted: Intervals, beats_s: Floats) -> Flags:
    """The intervals on both sides of these beats."""
    margin_s = trusted.lengths_ms / 10_000
    first, stop = np.searchsorted(beats_s, [trusted.starts_s - margin_s, trusted.ends_s + margin_s])
    return np.asarray(stop > first)


def _irregular(lengths_ms: Floats) -> Flags:
    """Where no earlier interval foretells the next, and none better than another."""
    logs = np.log(lengths_ms)
    misses = [np.abs(logs - np.roll(logs, lag)) for lag in range(1, _LONGEST_PATTERN + 1)]
    unforeseen = np.min([_lower_quartile(miss) for miss in misses], axis=0) > _IRREGULAR_SHARE
    typical = np.array([running_median(miss, _NEIGHBOURS) for miss in misses[:_RECENT]])
    return np.asarray(unforeseen & (typical.min(axis=0) > _ALIKE_SHARE * typical.max(axis=0)))


def _mistimed(trusted: Intervals, plausible: Flags) -> Flags:
    """The intervals on both sides of an early beat, and those far from the usual."""

    def around(measure: Floats, where: Flags) -> Floats:
        return np.interp(trusted.ends_s, trusted.ends_s[where], measure)

    logs = np.log(trusted.lengths_ms)
    steps = np.diff(logs, prepend=logs[0])
    paired = plausible & np.roll(plausible, 1)
    if not paired.any():
        return np.zeros_like(paired)
    sudden = around(_SUDDEN_QUARTILES * _lower_quartile(steps[paired]), paired)
    sudden = np.clip(sudden, *_SUDDEN_SHARES)
    smooth = np.abs(steps) <= sudden
    calm = plausible & smooth & np.append(smooth[1:], True)
    if not calm.any():
        return ~calm
    off = logs - around(running_median(logs[calm], 11), calm)
    spread = MAD_TO_SD * around(running_median(np.abs(off[calm]), _NEIGHBOURS), calm)
    far = np.abs(off) > np.maximum(_FAR_SHARE, _FAR_MADS * spread)
    # A beat that is only a little early shows better in the pause after it. The fall from such a
    # pause is none.
    rebounds = (np.append(steps[1:], 0) > sudden) & (steps < -sudden / 3)
    falls = (steps < -sudden) & (np.roll(off, 1) < sudden / 2)
    early = (far | rebounds | falls) & (off < -sudden / 3)
    return np.asarray(far | _touching(trusted, trusted.ends_s[early]))


def _stray(trusted: Intervals) -> Flags:
    """A lone interval in a hole is most often a movement that passed for two beats."""
    apart = ~trusted.joined
    alone = np.append(True, apart) & np.append(apart, True)
    return alone & (2 * alone.sum() < len(alone))
