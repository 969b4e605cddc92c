"""shared_specs/stages/cycles/nearest_candidate.md"""

import numpy as np
from numba import njit

from microbeat.design.cycles.nearest_candidate import Params
from microbeat.reference.bus import (
    AGE_US,
    BREATH,
    CHANNEL,
    FINAL,
    OK,
    QUALITY,
    Bus,
    Marks,
    Words,
    widen,
)

# Declared: nearest_candidate
_MARK_WORDS = 9
_STANDARD_INTERVAL_US = 1
_RATE_INTERVALS = 4
_LEAST_INTERVALS = 2
_PERCENT = 100
_COST_ONE = 16
_SPARE_MARKS = 3
_TEN_MINUTES_US = 600_000_000
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    standard_us = bus.tables[p.standard].rows[:, _STANDARD_INTERVAL_US].copy()
    edges = np.searchsorted(source.hop, np.arange(bus.hops + 1))
    extremes = bus.extremes("last_us closes_us held_us held_cost mean_us")
    marks, rate = _choose(p, source.rows, edges, source.state, standard_us, bus.flags, extremes)
    return Marks(marks[:, 0].copy(), marks[:, 1:].copy(), source.state, rate * (p.kind == BREATH))


@njit(cache=True)
def _choose(
    p: Params,
    rows: Words,
    edges: Words,
    states: Words,
    standards_us: Words,
    flags: Words,
    extremes: Words,
) -> tuple[Words, Words]:
    marks = np.zeros((len(rows), 1 + _MARK_WORDS), np.int64)
    rates = np.zeros(len(states), np.int64)
    count = run = mean_us = standard_us = 0
    last_us = closes_us = held_us = held_cost = 0
    held, chained, linked = -1, False, False
    for hop in range(len(states)):
        now_us = (hop + 1) * p.hop_us
        standard_us = standards_us[hop] or standard_us
        percent_us = standard_us // _PERCENT + 1
        reach_us = p.tolerance * percent_us
        # Only a period keeps the marks apart.
        most = len(marks) if standard_us else count + _SPARE_MARKS
        for row in range(edges[hop], edges[hop + 1] + 1):
            # The turn after the hop's candidates only lets time pass.
            passing = row == edges[hop + 1]
            at_us = now_us - (p.horizon_us if passing else rows[row, AGE_US])
            if held >= 0 and (at_us > closes_us or (passing and flags[hop] & FINAL)):
                interval_us = held_us - last_us if linked else 0
                run = min(run + 1, _RATE_INTERVALS) if linked else 0
                mean_us += (interval_us - mean_us) // max(run, 1)
                if states[hop] == OK and count < most:
                    channel = rows[held, CHANNEL] // p.signals
                    mark = (p.kind, now_us - held_us, interval_us, rows[held, QUALITY], channel)
                    marks[count, 0], marks[count, 1 : 1 + len(mark)] = hop, mark
                    count += 1
                last_us, held, chained = held_us, -1, True
            miss_us = at_us - last_us - standard_us
            if held < 0 and miss_us > reach_us:
                chained = False
            if passing or (chained and miss_us < -reach_us):
                continue
            cost = -_COST_ONE * rows[row, QUALITY]
            if chained:
                cost = _COST_ONE * abs(miss_us) // percent_us
                cost -= p.quality_weight * rows[row, QUALITY]
            if held < 0:
                linked = chained
                closes_us = (last_us + reach_us if chained else at_us - reach_us) + standard_us
            if held < 0 or cost < held_cost:
                held, held_us, held_cost = row, at_us, cost
        open_ages = (now_us - closes_us, now_us - held_us) if held >= 0 else (0, 0)
        widen(extremes, (now_us - last_us if chained else 0, *open_ages, held_cost, mean_us))
        if states[hop] == OK and run >= _LEAST_INTERVALS and chained:
            rates[hop] = _TEN_MINUTES_US // mean_us
    return marks[:count], rates
