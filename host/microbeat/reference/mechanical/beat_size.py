"""shared_specs/stages/mechanical/beat_size.md"""

import numpy as np

from microbeat.design.mechanical.beat_size import Params
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words
from microbeat.reference.mechanical.logarithms import log

# Declared: beat_size
_MACHINE_JITTER_US = 6500
_MACHINE_SWING = 24
_STEP_EXCESS = 900
_RISE_UNIT_US = 100
_BEATS = 16
_SIZE_BEATS = 4
_CAP = 3
_ALIKE_BEATS = 5
_SLOPE_UNITS = 100
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    marks = bus.tables[p.marks]
    hops = np.arange(bus.hops)
    channel = marks.rate[np.maximum.accumulate(hops * (marks.rate >= 0))].clip(min=0)
    chosen_in = np.maximum.accumulate(hops * (np.diff(channel, prepend=0) != 0))
    now = (marks.hop + 1) * p.frames
    kept_from = np.maximum(chosen_in[marks.hop] * p.frames, now - p.memory)

    rows = marks.rows.copy()
    age, rest_us = np.divmod(rows[:, code.AGE_US] - p.delay_us + p.frame_us // 2, p.frame_us)
    centre = now - age
    whole = np.flatnonzero((centre - p.reach >= kept_from) & (centre + p.reach < now))
    offsets = np.arange(-p.reach, p.reach + 1)
    waves = bus.signals[p.source][centre[whole, None] + offsets, channel[marks.hop[whole], None]]
    rows[whole, code.AMPLITUDE : code.ONSET_US + 1] = _j_waves(p, waves)
    drop = (np.frexp(np.maximum(waves, ~waves).max(axis=1))[1].astype(np.int64) - 8).clip(min=0)
    sizes = np.zeros(len(rows), np.int64)
    quarters = 2 - 4 * rest_us[whole, None] // p.frame_us
    weights = 4 * p.reach + 2 - np.abs(4 * offsets - quarters)
    sizes[whole] = log(1 + ((waves >> drop[:, None]) ** 2 * weights).sum(axis=1)) + 512 * drop

    # verdicts[n] holds once n marks have come.
    sized = np.flatnonzero(sizes)
    linked = rows[sized, code.VALUE_US] > 0
    judged = sized[linked]
    restarts = np.concatenate([[0], sizes[sized] * ~linked])[:-1][linked]
    absent = hops - np.maximum.accumulate(np.where(marks.state == code.NO_SIGNAL, -1, hops))
    forgotten = np.diff(np.cumsum(absent > p.forget_hops)[marks.hop[judged]], prepend=0)
    beats = np.column_stack([sizes[judged], channel[marks.hop[judged]], restarts, forgotten])
    found = _verdicts(p, bus, rows[judged, code.VALUE_US], beats)
    verdicts = np.array([code.OK, *found])[np.searchsorted(judged, np.arange(len(rows) + 1))]
    rows[verdicts[:-1] != code.OK, code.VALUE_US] = 0
    kept = verdicts[1:] == code.OK

    followed = marks.state == code.OK
    states = np.where(followed, verdicts[np.searchsorted(marks.hop, hops, "right")], marks.state)
    reasons = np.where(followed & (states == code.NOISY), -code.MACHINE, marks.rate.clip(max=0))
    bus.hold(absent=absent.clip(max=p.forget_hops), channel=channel, verdict=verdicts)
    return Marks(marks.hop[kept], rows[kept], states, reasons)


def _j_waves(p: Params, waves: Words) -> Words:
    """The amplitude, slope and onset of each."""
    top, bottom = waves.argmax(axis=1), waves.argmin(axis=1)
    amplitude = np.ptp(waves, axis=1)
    rise = np.maximum(np.abs(top - bottom), 1) * p.frame_us // _RISE_UNIT_US
    onset_us = np.maximum(p.reach - np.minimum(top, bottom), 0) * p.frame_us
    return np.column_stack([amplitude, amplitude * _SLOPE_UNITS // rise, onset_us])


def _verdicts(p: Params, bus: Bus, intervals_us: Words, beats: Words) -> list[int]:
    """A beat is its size and channel, the size of a mark without an interval just before it, and
    whether a long absence came before it."""
    changes_us = np.abs(np.diff(intervals_us, prepend=0)).clip(max=_CAP * _MACHINE_JITTER_US)
    jitter_us = swing = mean = pace_us = heart_us = alike = 0
    heart: dict[int, int] = {}
    verdicts, held = [], []
    for n, (size, channel, restart, forgotten) in enumerate(beats.tolist()):
        if forgotten:
            heart.clear()
        mean = restart or mean
        if n and channel != beats[n - 1, 1]:
            mean, alike = size, -1
        if n:
            jitter_us += (int(changes_us[n]) - jitter_us) // min(n, _BEATS)
            swing += (16 * min(abs(size - mean), _CAP * _MACHINE_SWING) - swing) // min(n, _BEATS)
        mean += (size - mean) // min(n + 1, _SIZE_BEATS)
        before = heart.get(channel) or size
        excess = mean - before
        pace_us += (int(intervals_us[n]) - pace_us) // (4 if n else 1)
        same_pace = min(abs(pace_us - heart_us), heart_us) < heart_us // 16
        run = alike + 1 if same_pace and alike >= 0 else -1
        alike = run if 2 * excess > _STEP_EXCESS else 0
        if alike == _ALIKE_BEATS:
            before, excess, alike = mean, 0, 0
        if 2 * excess <= _STEP_EXCESS:
            heart_us = pace_us
        heart[channel] = before + (1 if 2 * excess > _STEP_EXCESS and n >= _BEATS else excess >> 4)
        if p.machines and n and jitter_us < _MACHINE_JITTER_US and swing < 16 * _MACHINE_SWING:
            verdicts.append(code.NOISY if 2 * n >= _BEATS else code.LEARNING)
        else:
            stepping = p.steps and excess > _STEP_EXCESS and n >= _BEATS
            verdicts.append(code.MOTION if stepping else code.OK)
        held.append((jitter_us, swing, mean, heart[channel]))
    jitters_us, swings, means, hearts = np.reshape(held, (-1, 4)).T
    bus.hold(jitter_us=jitters_us, swing=swings, size=means, heart=hearts)
    return verdicts
