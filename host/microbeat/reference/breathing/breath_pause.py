"""shared_specs/stages/breathing/breath_pause.md"""

import numpy as np
from numpy.typing import NDArray

from microbeat.design.breathing.breath_pause import Params
from microbeat.reference.bus import AGE_US, APNOEA, FLAT, KIND, MOTION, OK, Bus, Marks, Words

# Declared: breath_pause
_KIND_PAUSE = 7
_BUS_LOST = 2
_MARK_WORDS = 9
_ROLE_DOUBTED = 0
_ROLE_PEAK = 2
_SHORTEST_APNOEA_US = 10_000_000
_SLOW_LEG_BEYOND_US = 4_000_000
_ENOUGH_STEADY_TURNS = 4
_FLAT_UNPLUGGED_US = 8_000_000
_HEART_GONE_US = 6_000_000
_PROMPT_EIGHTHS = 3
_CREEP_US = 3_000_000
_LONG_AGO_US = 268_435_456
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source, turns = bus.tables[p.source], bus.tables[p.turns]
    age, _, leg, swing, _, role, merit, usual = turns.rows.T
    hops = np.arange(bus.hops)
    seen = np.searchsorted(turns.hop, hops, "right")

    def since_us(happened: NDArray[np.bool_]) -> Words:
        return (hops - np.maximum.accumulate(np.where(happened, hops, -1))) * p.hop_us

    prompt = age < usual * _PROMPT_EIGHTHS >> 3
    # A breath ends half a period after its peak. A trough may be its end, or a peak inverted.
    left_us = prompt * (usual >> np.where(role == _ROLE_PEAK, 1, 2))
    stopped_us = np.append(0, np.minimum(age - left_us, _CREEP_US))[seen]
    stopped_us = np.minimum(stopped_us + since_us(np.diff(seen, prepend=0) > 0), _LONG_AGO_US)
    bus.hold(stopped_us=stopped_us)
    heart = bus.tables[p.beats].state if p.beats else np.full(bus.hops, OK)
    unplugged = since_us(bus.flags & FLAT == 0) >= _FLAT_UNPLUGGED_US
    blind = unplugged & np.append(False, swing >= p.live_swing)[seen]
    blind |= (bus.header[:, _BUS_LOST] > 0) | (heart == MOTION) | (turns.state == MOTION)
    blind |= since_us(heart == OK) >= _HEART_GONE_US
    steady = np.append(0, np.cumsum((role != _ROLE_DOUBTED) & (merit > 0)))
    first = np.append(0, np.maximum.accumulate((usual == 0) * np.arange(len(usual))))[seen]
    first = np.maximum(first, np.maximum.accumulate(blind * seen))
    paused = (steady[seen] - steady[first] >= _ENOUGH_STEADY_TURNS) & (heart == OK)
    paused &= (stopped_us >= _SHORTEST_APNOEA_US) & (stopped_us <= p.longest_apnoea_us)

    resumed = np.zeros(bus.hops, bool)
    resumed[turns.hop[np.maximum(age, leg) <= usual + _SLOW_LEG_BEYOND_US]] = True
    found: list[tuple[int, list[int]]] = []
    told = False

    def add(hop: int, kind: int, age_us: int, value_us: int = 0) -> None:
        found.append((hop, [kind, age_us, value_us, *[0] * (_MARK_WORDS - 3)]))

    for hop in np.union1d(source.hop, np.flatnonzero(paused | resumed)).tolist():
        for mark in source.rows[slice(*np.searchsorted(source.hop, [hop, hop + 1]))].tolist():
            if mark[KIND] == APNOEA:
                if not told:
                    add(hop, _KIND_PAUSE, mark[AGE_US])
                told = paused[hop] = False
            found.append((hop, mark))
        if paused[hop] and not told:
            add(hop, _KIND_PAUSE, stopped_us[hop])
        if paused[hop] and hop == bus.hops - 1:
            add(hop, APNOEA, stopped_us[hop], stopped_us[hop])
        told = bool((told or paused[hop]) and not resumed[hop])
    rows = np.array([mark for _, mark in found], np.int64).reshape(-1, _MARK_WORDS)
    return Marks(np.array([hop for hop, _ in found], np.int64), rows, source.state, source.rate)
