"""shared_specs/stages/reporting/describe.md"""

import numpy as np
from numpy.typing import NDArray

from microbeat.design.reporting.describe import Params
from microbeat.reference.bus import Bus, Marks, Words

# Declared: describe
_STATE_LEARNING = 0
_STATE_OK = 1
_STATE_NO_SIGNAL = 3
_STATE_NOISY = 5
_KIND_BEAT = 1
_KIND_STATUS = 3
_KIND_PREMATURE = 8
_REASON_WEAK = 1
_REASON_TOO_FAST = 4
_REASON_TOO_SLOW = 5
_REASON_UNCLEAR = 6
_RHYTHM_STEADY = 1
_RHYTHM_IRREGULAR = 2
_EVENT_KIND = 0
_EVENT_SECOND = 1
_EVENT_VALUE = 3
_STATUS_HEART_RATE = 3
_STATUS_BREATH_RATE = 4
_STATUS_STATE = 5
_STATUS_REASON = 6
_STATUS_RHYTHM = 7
_STATUS_BREATH_REASON = 8
_MEAN_BEATS = 8
_JUDGED_PAIRS = 16
_LEAST_PAIRS = 7
_JUMP_BITS = 3
_PAIRS_A_JUMP = 3
_PAIRS_A_JUMP_TO_STAY = 6
_EARLY_PCT = 85
_RACING_RATE = 2200
_RACING_S = 60
_MOST_PREMATURE = 5
_LEAST_USUAL_BEATS = 2
_TEN_MINUTES_TENTHS = 6_000_000
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    events = source.rows.copy()
    is_status = events[:, _EVENT_KIND] == _KIND_STATUS
    beats = np.flatnonzero((events[:, _EVENT_KIND] == _KIND_BEAT) & bool(p.beats))
    trusted = events[beats, _EVENT_VALUE] > 0
    timed = beats[trusted]
    # Entry k of each of these holds after k trusted intervals.
    seconds = np.concatenate([[0], events[timed, _EVENT_SECOND]])
    intervals = np.concatenate([[0], events[timed, _EVENT_VALUE]])
    statuses = events[is_status]
    newest = np.searchsorted(timed, np.flatnonzero(is_status))
    empties = statuses[:, _EVENT_SECOND] - seconds[newest] >= p.stale_s
    afresh = np.isin(np.arange(len(intervals)) - 1, newest[empties])
    known, mean, jumps = _lists(intervals, afresh)

    emptied_after = np.maximum.accumulate(np.append(-1, np.where(empties, newest, -1)))[:-1]
    fresh = newest > emptied_after
    given = bus.tables[p.beats].rate[source.hop[is_status]] if p.beats else None
    _describe(p, statuses, given, fresh * known[newest], mean[newest], fresh * jumps[newest])
    events[is_status] = statuses

    after_trusted = np.concatenate([[False], trusted[:-1]])[trusted] if len(beats) else trusted
    early = timed[_premature(intervals, known, mean, after_trusted)]
    hops = source.hop[early]
    early = early[np.arange(len(hops)) - np.searchsorted(hops, hops) < _MOST_PREMATURE]
    notices = np.zeros_like(events[early])
    notices[:, :_EVENT_VALUE] = events[early, :_EVENT_VALUE]
    notices[:, _EVENT_KIND] = _KIND_PREMATURE
    hop = np.insert(source.hop, early, source.hop[early])
    return Marks(hop, np.insert(events, early, notices, axis=0), source.state, source.rate)


def _lists(intervals: Words, afresh: NDArray[np.bool_]) -> tuple[Words, Words, Words]:
    """The list's length, mean and count of jumps after each interval."""
    index = np.arange(len(intervals))
    length = index - np.maximum.accumulate(np.where(afresh, index - 1, 0))

    def sum_of_last(values: Words, count: Words) -> Words:
        total = np.cumsum(values)
        return total - total[index - count]

    previous = np.roll(intervals, 1)
    jumped = np.abs(intervals - previous) > np.maximum(intervals, previous) >> _JUMP_BITS
    averaged = np.minimum(length, _MEAN_BEATS)
    mean = sum_of_last(intervals, averaged) // np.maximum(averaged, 1)
    known = np.minimum(length, _JUDGED_PAIRS + 1)
    return known, mean, sum_of_last(jumped.astype(np.int64), np.maximum(known - 1, 0))


def _premature(
    intervals: Words, known: Words, mean: Words, after_trusted: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """A run of short intervals is premature from its first sudden one on."""
    short = (known[1:] > _LEAST_USUAL_BEATS) & (100 * intervals[1:] < _EARLY_PCT * mean[:-1])
    sudden = short & (100 * intervals[1:] < _EARLY_PCT * intervals[:-1])
    index = np.arange(len(short))
    run_began = np.maximum.accumulate(np.where(short, index * ~after_trusted, index + 1))
    return np.maximum.accumulate(np.where(sudden, index, -1)) >= run_began


def _irregular(jumps: Words, pairs: Words) -> NDArray[np.bool_]:
    """From each status with many jumps, until one has few or too short a list."""
    many = (jumps > 0) & (jumps * _PAIRS_A_JUMP >= pairs)
    some = (jumps > 0) & (jumps * _PAIRS_A_JUMP_TO_STAY >= pairs)
    holds = some & (pairs >= _LEAST_PAIRS)
    index = np.arange(len(jumps))
    began = np.maximum.accumulate(np.where(many & holds, index, -1))
    was = began > np.maximum.accumulate(np.where(holds, -1, index))
    return many | (some & np.append(False, was)[:-1])


def _describe(
    p: Params, statuses: Words, given: Words | None, known: Words, mean: Words, jumps: Words
) -> None:
    rate, reason = _in_range(statuses[:, _STATUS_BREATH_RATE], p.breath_low, p.breath_high)
    statuses[:, _STATUS_BREATH_RATE], statuses[:, _STATUS_BREATH_REASON] = rate, reason
    if given is not None:
        median = statuses[:, _STATUS_HEART_RATE]
        irregular = _irregular(jumps, known - 1)
        rate = np.where(irregular, (_TEN_MINUTES_TENTHS + mean // 2) // mean.clip(1), median)
        rate = np.where(median > 0, rate, given.clip(max=0))
        undecided = (median > 0) & irregular & (known <= _LEAST_PAIRS)
        statuses[undecided, _STATUS_STATE] = _STATE_LEARNING
        rate *= ~undecided
        index = np.arange(len(rate))
        racing = rate > max(p.heart_high, _RACING_RATE)
        raced = np.maximum.accumulate(np.where(racing, index, -1 - _RACING_S))
        rate, reason = _in_range(rate, p.heart_low, p.heart_high)
        partial = (rate > 0) & irregular & (index - raced <= _RACING_S)
        rate[partial], reason[partial] = 0, _REASON_UNCLEAR
        rhythm = np.where(irregular, _RHYTHM_IRREGULAR, _RHYTHM_STEADY)
        statuses[:, _STATUS_HEART_RATE] = rate
        statuses[:, _STATUS_RHYTHM] = rhythm * ((rate > 0) & (known > _LEAST_PAIRS))
    state = statuses[:, _STATUS_STATE]
    weak = (rate == 0) & (reason == 0) & np.isin(state, (_STATE_NOISY, _STATE_NO_SIGNAL))
    statuses[:, _STATUS_REASON] = np.where(weak, _REASON_WEAK, reason)
    state[(rate == 0) & (state == _STATE_OK)] = _STATE_NOISY


def _in_range(rate: Words, low: int, high: int) -> tuple[Words, Words]:
    """The rates that may stand, and the reasons for the others."""
    reason = np.select(
        [rate <= 0, rate < low, rate > high], [-rate, _REASON_TOO_SLOW, _REASON_TOO_FAST]
    )
    return np.where(reason == 0, rate, 0), reason
