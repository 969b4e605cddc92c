"""The beat-to-beat intervals that an analysis may use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from microbeat.analysis.outliers import MAD_TO_SD, running_median
from microbeat.analysis.shortage import NotEnoughDataError, require_count
from microbeat.analysis.timeline import Flags, Floats, beats_of, field, times_s
from microbeat.events import Event

MIN_INTERVALS = 30
MIN_TRUSTED_SHARE = 0.5
_ECTOPIC_SHARE = 0.2
_ECTOPIC_MADS = 4.0


@dataclass(frozen=True, eq=False)
class Intervals:
    """Intervals in time order, each at the time of the beat that ends it."""

    ends_s: Floats
    lengths_ms: Floats
    ectopic: int
    """How many trusted intervals were left out as ectopic."""

    @property
    def starts_s(self) -> Floats:
        return self.ends_s - self.lengths_ms / 1000

    @property
    def joined(self) -> Flags:
        """For each interval after the first, whether it starts where the one before ends."""
        return np.abs(self.starts_s[1:] - self.ends_s[:-1]) < 0.1 * self.lengths_ms[1:] / 1000


def normal_intervals(
    events: Sequence[Event], site: int | None = None, *, least: int = MIN_INTERVALS
) -> Intervals:
    """The trusted intervals less the ectopic ones: the NN intervals of heart-rate variability.

    An interval is ectopic if it is further from the median of its 11 neighbours than both 20 %
    and four scaled MADs, so that the swings of slow, deep breathing are kept. `site` takes the
    `pulse` events of that input column instead of the beats. Fewer than `least` are not enough.

    >>> from microbeat.analysis import events_from_times
    >>> found = normal_intervals(events_from_times([*range(20), 19.6, *range(21, 40)]))
    >>> len(found.lengths_ms), found.ectopic
    (37, 2)
    """
    beats = beats_of(events, site)
    lengths = field(beats, "interval_ms")
    trusted = lengths > 0
    ends, lengths = times_s(beats)[trusted], lengths[trusted]
    # A capture can hold a line twice, and a spline cannot pass twice through one time.
    single = np.diff(ends, prepend=-np.inf) > 0
    ends, lengths = ends[single], lengths[single]
    require_count(len(lengths), least, "trusted intervals")
    if trusted.mean() < MIN_TRUSTED_SHARE:
        raise NotEnoughDataError(
            f"only {trusted.sum()} of {len(beats)} beats have a trusted interval, half needed"
        )
    usual = running_median(lengths, 11)
    deviation = np.abs(lengths - usual)
    spread = MAD_TO_SD * running_median(deviation, 91)
    normal = deviation <= np.maximum(_ECTOPIC_SHARE * usual, _ECTOPIC_MADS * spread)
    require_count(int(normal.sum()), least, "trusted intervals that are not ectopic")
    return Intervals(ends[normal], lengths[normal], int((~normal).sum()))
