"""shared_specs/stages/pantompkins/merge_sites.md"""

import numpy as np
from numba import njit

from microbeat.design.pantompkins.merge_sites import Params
from microbeat.reference.bus import (
    AGE_US,
    BEAT,
    CHANNEL,
    KIND,
    OK,
    PULSE,
    QUALITY,
    VALUE_US,
    Bus,
    Marks,
    Words,
    widen,
)

# Declared: merge_sites
_MERIT_MEMORY_BITS = 3
_LEADER_BONUS = 80
_TRUSTED_BONUS = 1000
_TAKEOVER_EIGHTHS = 5
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    tables = [bus.tables[at] for at in p.sources[: p.sites]]
    hop = np.concatenate([table.hop for table in tables])
    order = np.argsort(hop, kind="stable")
    hop, marks = hop[order], np.concatenate([table.rows for table in tables])[order]
    at_us = (hop + 1) * p.hop_us - marks[:, AGE_US]
    states = np.column_stack([table.state for table in tables])
    bus.hold(queue=marks)
    extremes = bus.extremes("merits waiting")
    sent_in, which, kind = _merge(p, states == OK, hop, at_us, marks, extremes).T
    rows = marks[which]
    rows[:, KIND], rows[:, AGE_US] = kind, (sent_in + 1) * p.hop_us - at_us[which]
    state = np.where((states == OK).any(axis=1), OK, states.min(axis=1))
    return Marks(sent_in.copy(), rows, state, tables[0].rate)


@njit(cache=True)
def _merge(
    p: Params, ok: Words, mark_hop: Words, at_us: Words, marks: Words, extremes: Words
) -> Words:
    """The hop, the mark and the kind of each row that is sent."""
    sent = np.empty((2 * len(marks), 3), np.int64)
    merit = np.zeros(p.sites, np.int64)
    site, interval_us = marks[:, CHANNEL], marks[:, VALUE_US]
    waiting = [(0, 0)][:0]
    n = count = leader = beat_us = pulse_us = 0
    for hop in range(len(ok)):
        ripe_us = (hop + 1) * p.hop_us - (p.wait_us if hop < len(ok) - 1 else 0)
        while n < len(marks) and mark_hop[n] == hop:
            merit[site[n]] += marks[n, QUALITY] - (merit[site[n]] >> _MERIT_MEMORY_BITS)
            if not p.pulses and site[n] == leader and interval_us[n]:
                ripe_us = max(ripe_us, at_us[n])
            waiting.append((at_us[n], n))
            waiting.sort()
            widen(extremes, (merit[site[n]], len(waiting)))
            n += 1
        while waiting and waiting[0][0] <= ripe_us:
            group = [k for time_us, k in waiting if time_us <= waiting[0][0] + p.spread_us]
            waiting = waiting[len(group) :]
            best, best_claim = 0, -1
            for k in group:
                claim = merit[site[k]] + _LEADER_BONUS * (site[k] == leader)
                claim += _TRUSTED_BONUS * (interval_us[k] > 0)
                if claim > best_claim:
                    best, best_claim = k, claim
                if p.pulses and at_us[k] >= pulse_us:
                    sent[count], pulse_us = (hop, k, PULSE), at_us[k]
                    count += 1
            contradicted = len(group) == 1 and ok[hop].sum() > ok[hop, site[best]]
            guard_us = 0 if site[best] == leader else interval_us[best] * _TAKEOVER_EIGHTHS >> 3
            late_enough = at_us[best] - beat_us >= max(guard_us, p.refractory_us - p.spread_us)
            if late_enough and (interval_us[best] or not contradicted):
                sent[count], leader, beat_us = (hop, best, BEAT), site[best], at_us[best]
                count += 1
    return sent[:count]
