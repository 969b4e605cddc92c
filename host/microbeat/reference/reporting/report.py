"""shared_specs/stages/reporting/report.md"""

import numpy as np
from numba import njit
from numba.extending import register_jitable

from microbeat.design.reporting.report import Params
from microbeat.plan import EVENT_WORDS, MARK_WORDS
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words

# Declared: report
_BUS_LOST = 2
_EVENT_KIND = 0
_EVENT_SECOND = 1
_EVENT_VALUE = 3
_EVENT_ONSET = 8
_EVENT_CREST = 9
_SECOND_US = 1_000_000
_OLDEST_MARK_US = 1_000_000_000
_STATUS_HEART_RATE = 3
_STATUS_BREATH_RATE = 4
_STATUS_STATE = 5
_TENTH_US = 100
_TEN_MINUTES_US = 600_000_000
_HALF_TENTH_US = 50
_TENTHS_A_SECOND = 10000
_LONGEST_GAP_US = 900_000_000
_CLIPPING_LASTS_US = 2_000_000
_SHORTEST_INTERVAL_US = 1000
_CLOCK_FRACTION_BITS = 28
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    passed = np.arange(1, bus.hops + 1)
    end_us = passed * p.hop_us + (passed * p.hop_fraction >> _CLOCK_FRACTION_BITS)
    _, padded, lost, first_lost, last_lost = bus.header.T
    padding_us = _span_us(p, padded)

    gap_hop, gap_rows, clear_us = _gaps(
        p.hop_us,
        _span_us(p, lost),
        _span_us(p, p.hop - first_lost),
        _span_us(p, p.hop - last_lost),
        (lost > 0) & (last_lost == p.hop - 1),
        lost > 0,
    )
    tables = [bus.tables[at] for at in (p.beats, p.pulses, p.breaths) if at]
    hop = np.concatenate([gap_hop, *(table.hop for table in tables)])
    marks = np.concatenate([gap_rows, *(table.rows for table in tables)])
    age_us, value_us = marks[:, code.AGE_US], marks[:, code.VALUE_US]
    since_gap, gap_began, since_earlier_gap = clear_us[hop].T
    unbroken = (value_us <= since_gap - age_us) | (
        (age_us > gap_began) & (value_us <= since_earlier_gap - age_us)
    )
    value_us *= unbroken | np.isin(marks[:, code.KIND], (code.APNOEA, code.GAP))

    at_us = end_us[hop] - age_us + _HALF_TENTH_US
    events = np.column_stack(
        [
            marks[:, code.KIND],
            *np.divmod(at_us // _TENTH_US, _TENTHS_A_SECOND),
            marks[:, code.VALUE_US :],
        ]
    )
    spans = [_EVENT_VALUE, _EVENT_ONSET, _EVENT_CREST]
    events[:, spans] = (events[:, spans] + _HALF_TENTH_US) // _TENTH_US
    kept = np.flatnonzero((at_us >= 0) & (age_us >= padding_us[hop]))
    kept = kept[np.argsort(hop[kept], kind="stable")]
    hop, events, marks = hop[kept], events[kept], marks[kept]

    timed = (marks[:, code.KIND] == code.BEAT) & (marks[:, code.VALUE_US] >= _SHORTEST_INTERVAL_US)
    heart_rate = _heart_rates(p, bus.hops, hop[timed], marks[timed])
    bus.hold(gap_ended_us=clear_us, gap_us=gap_rows[:, code.VALUE_US], padding_us=padding_us)
    bus.hold(intervals=marks[timed, code.VALUE_US])
    new_second = np.diff(end_us // _SECOND_US, prepend=0) > 0
    due = np.flatnonzero(new_second & (end_us % _SECOND_US >= padding_us))
    statuses = np.zeros((len(due), EVENT_WORDS), np.int64)
    statuses[:, _EVENT_KIND] = code.STATUS
    statuses[:, _EVENT_SECOND] = end_us[due] // _SECOND_US
    statuses[:, [_STATUS_HEART_RATE, _STATUS_BREATH_RATE, _STATUS_STATE]] = _status_words(
        p, bus, heart_rate
    )[due]

    hop = np.concatenate([hop, due])
    order = np.argsort(hop, kind="stable")
    unused = np.zeros(bus.hops, np.int64)
    return Marks(hop[order], np.concatenate([events, statuses])[order], unused, unused)


def _span_us(p: Params, samples: Words) -> Words:
    return samples * p.hop_us // p.hop


def _status_words(p: Params, bus: Bus, heart_rate: Words) -> Words:
    """Heart rate, breath rate and state as they stand after each hop."""
    state = bus.tables[p.beats or p.breaths].state.copy()
    breath_rate = bus.tables[p.breaths].rate if p.breaths else np.zeros_like(state)
    heart_rate = heart_rate * (state == code.OK) * bool(p.beats)
    state[(state == code.OK) & ((heart_rate if p.beats else breath_rate) == 0)] = code.LEARNING
    hops = np.arange(bus.hops)
    last_clipped = np.maximum.accumulate(np.where(bus.flags & code.CLIPPED, hops, -(2**31)))
    state[((hops - last_clipped) * p.hop_us < _CLIPPING_LASTS_US) & (state > code.OK)] = (
        code.CLIPPING
    )
    words = np.column_stack([heart_rate, breath_rate, state])
    words[bus.header[:, _BUS_LOST] == p.hop] = (0, 0, code.NO_SIGNAL)
    return words


@njit(cache=True)
def _gaps(
    hop_us: int, lost_us: Words, first_us: Words, last_us: Words, goes_on: Words, any_lost: Words
) -> tuple[Words, Words, Words]:
    """Gap marks, and for each hop the ages of the last gap's end and start and the earlier end."""
    ages = np.zeros((len(lost_us), 3), np.int64)
    closed_in = np.zeros(any_lost.sum(), np.int64)
    rows = np.zeros((len(closed_in), MARK_WORDS), np.int64)
    found = duration_us = ended = began = earlier = 0
    for hop in range(len(lost_us)):
        ended, began, earlier = ended + hop_us, began + hop_us, earlier + hop_us
        if any_lost[hop]:
            if duration_us == 0:
                earlier, began = ended, first_us[hop]
            ended = last_us[hop]
            duration_us += lost_us[hop]
        if duration_us and (not goes_on[hop] or began > _LONGEST_GAP_US):
            closed_in[found] = hop
            rows[found, code.KIND], rows[found, code.AGE_US] = code.GAP, began
            rows[found, code.VALUE_US] = duration_us
            found += 1
            duration_us = 0
        ages[hop, 0], ages[hop, 1], ages[hop, 2] = ended, began, earlier
    return closed_in[:found], rows[:found], np.minimum(ages, _OLDEST_MARK_US)


@register_jitable
def _median(values: Words) -> int:
    """By counting ranks, which for so few is far quicker to run and to compile than a sort."""
    lower = upper = 0
    for value in values:
        below = up_to = 0
        for other in values:
            below += other < value
            up_to += other <= value
        lower = value if below <= (len(values) - 1) // 2 < up_to else lower
        upper = value if below <= len(values) // 2 < up_to else upper
    return (lower + upper) // 2


@njit(cache=True)
def _heart_rates(p: Params, hops: int, beat_hop: Words, beats: Words) -> Words:
    rates = np.zeros(hops, np.int64)
    intervals_us = beats[:, code.VALUE_US]
    oldest = seen = idle_us = rate = 0
    for hop in range(hops):
        idle_us += p.hop_us
        while seen < len(beats) and beat_hop[seen] == hop:
            idle_us = beats[seen, code.AGE_US]
            seen += 1
            median_us = _median(intervals_us[max(oldest, seen - p.rate_beats) : seen])
            rate = (_TEN_MINUTES_US + median_us // 2) // median_us
        if idle_us > p.stale_us:
            oldest = seen
        if seen - oldest >= p.least_beats:
            rates[hop] = rate
    return rates
