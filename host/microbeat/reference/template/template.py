"""shared_specs/stages/template/template.md"""

import numpy as np
from numba import njit
from numba.extending import register_jitable

from microbeat.design.template.template import Params
from microbeat.plan import MARK_WORDS
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words
from microbeat.reference.template.template_evidence import (
    announce,
    count_beat,
    in_grace,
    is_fresh,
    is_loud,
    takes_over,
    wants_rival,
)
from microbeat.reference.template.template_path import (
    COST_CAP,
    add_peak,
    append,
    find_head,
    next_beat,
)
from microbeat.reference.template.template_records import (
    HYPOTHESIS,
    NODE,
    ONE,
    TRACKER,
    Record,
    Records,
)
from microbeat.reference.template.template_shape import Wave, learn, liveliest_end, place_beat, scan

# Declared: template
_GUIDE_LAG = 0
_GUIDE_CLARITY = 1
_GUIDE_WORDS = 2
# End of declared

_NEVER = -(2**40)


def run(p: Params, bus: Bus) -> Marks:
    wave = bus.signals[p.source].astype(np.int16).ravel()
    guide = bus.signals[p.guide] if p.guide else np.zeros((bus.hops, _GUIDE_WORDS), np.int64)
    most = 16 * bus.hops * p.frames // p.shortest + 2
    marks = Marks(
        np.zeros(most, np.int64),
        np.zeros((most, MARK_WORDS), np.int64),
        np.zeros(bus.hops, np.int64),
        np.zeros(bus.hops, np.int64),
    )
    count, shape = _track(
        p,
        wave,
        guide,
        bus.flags,
        np.zeros(1, TRACKER),
        np.zeros(3, HYPOTHESIS),
        np.zeros((2, 1024), NODE),
        (marks.hop, marks.rows, marks.state, marks.rate),
    )
    if count:
        name = next(step.name for step in bus.plan.steps if step.output.at == p.sink)
        bus.templates[name] = (shape.reshape(p.taps, -1) >> 8, 1e6 / p.frame_us)
    return Marks(marks.hop[:count], marks.rows[:count], marks.state, marks.rate)


@njit(cache=True)
def _track(
    p: Params,
    wave: Wave,
    guide: Words,
    flags: Words,
    tracker: Records,
    hypotheses: Records,
    nodes: Records,
    output: tuple[Words, Words, Words, Words],
) -> tuple[int, Words]:
    """Returns the number of beats, and the template that found the last of them."""
    beat_hop, beats, states, channels = output
    t, blank = tracker[0], hypotheses[2]
    t.locked_at = t.trusted_at = t.loud_at = _NEVER
    shapes = np.zeros((2, p.taps * p.channels), np.int64)
    spoken_shape = shapes[0].copy()
    lead = count = 0
    for hop, flag in enumerate(flags):
        t.now += p.frames
        if flag & code.LOUD:
            t.loud_at = t.now
        if flag & (code.LOUD | code.FLAT):
            t.upset_at = t.now
        if flag & (code.FLAT | code.FINAL) == code.FLAT:
            t.blind_until = 16 * t.now + 36 * p.second
        t.period = 16 * guide[hop, _GUIDE_LAG]
        t.clarity = min(max(guide[hop, _GUIDE_CLARITY] - 120, 0), 128)

        rival = hypotheses[1 - lead]
        if 4 * t.now >= 17 * p.second and rival.position in (0, t.now - p.frames):
            if rival.position and takes_over(p, t, hypotheses[lead], rival):
                lead = 1 - lead
                beat_hop[count] = hop
                count += _take_lead(p, t, rival, beats[count])
            hypotheses[1 - lead] = blank
            if not flag & code.FLAT and wants_rival(p, t, hypotheses[lead]):
                _seed(p, t, hypotheses[1 - lead], shapes[1 - lead], nodes[1 - lead], wave)

        for k in (lead, 1 - lead):
            h = hypotheses[k]
            calm = t.now - t.upset_at >= 16 * p.second
            for _ in range(min(p.speed, 3 if is_fresh(p, t) else 4) if calm else p.speed):
                if h.position in (0, t.now):
                    break
                final = k == lead and flag & code.FINAL > 0
                said = _advance(p, t, h, shapes[k], nodes[k], wave, k == lead, final, beats[count:])
                if said:
                    beat_hop[count : count + said] = hop
                    spoken_shape = shapes[k].copy()
                    count += said
        states[hop] = _state(p, t, flag & code.FLAT > 0)
        channels[hop] = hypotheses[lead].wave % p.channels
    return count, spoken_shape


@register_jitable
def _take_lead(p: Params, t: Record, h: Record, mark: Words) -> bool:
    """Unless it continues the same beats, a new leader starts anew, from its last one."""
    if t.linked and abs(h.last - h.fiducial - t.said) <= 16:
        return False
    t.locked = t.linked = t.settled = 0
    t.locked_at = _NEVER
    in_time = 16 * t.now - h.last <= p.lag + 16 * p.frames
    return in_time and announce(p, t, h, h.recent, ONE, False, mark)


@register_jitable
def _seed(p: Params, t: Record, h: Record, shape: Words, nodes: Records, wave: Wave) -> None:
    end = liveliest_end(p, wave, t.now, t.seeds)
    learn(p, h, shape, wave, end, 1)
    place_beat(p, h, shape, True)
    append(h, nodes, 16 * end, 0, 0)
    h.last = 16 * end
    h.position = end + p.shortest // 16 - 2
    t.seeds += 1


@register_jitable
def _advance(
    p: Params,
    t: Record,
    h: Record,
    shape: Words,
    nodes: Records,
    wave: Wave,
    leads: bool,
    final: bool,
    marks: Words,
) -> int:
    """Run one hypothesis over one chunk, and return how many marks it wrote."""
    for time, score in scan(p, h, shape, wave, min(p.frames, t.now - h.position)):
        add_peak(p, t, h, nodes, time, score)
    if 16 * h.position - h.last > p.lag + p.longest + 32 * p.frames and not is_loud(p, t):
        h.recent -= h.recent // 8
        h.mean_score -= h.mean_score // 32
    head = find_head(p, h, nodes)
    if leads:
        t.weak = head < 0 or 3 * nodes[head].score < 2 * h.mean_score
    said = 0
    while True:
        index, joined = next_beat(p, h, nodes, head)
        wait = 0 if final else 22 * p.second if h.beats < 8 else p.lag
        if index < 0 or 16 * h.position - nodes[index].time < wait:
            return said
        node = nodes[index]
        share = node.score * ONE // (h.mean_score + 1)
        expected = 2 * (node.time - h.last) < 3 * h.interval
        convincing = 2 * node.cost < min(share, t.linked) or (share > 950 and t.linked > 600)
        excused = leads and t.locked != 0 and is_loud(p, t)
        regular = joined and share >= 512 and (expected or h.beats < 8)
        count_beat(p, h, node, node.cost if joined else COST_CAP, share, excused, regular)
        if leads:
            said += announce(
                p, t, h, node.score, share, joined and expected and convincing, marks[said]
            )
        end = (node.time + 8) // 16
        frozen = leads and not t.locked and in_grace(p, t)
        if share > 400 and not frozen and t.now - end + p.taps <= p.history:
            learn(p, h, shape, wave, end, min(h.beats + 1, 16))
            if place_beat(p, h, shape, not (leads and t.settled)):
                t.linked = 0


@register_jitable
def _state(p: Params, t: Record, flat: bool) -> int:
    following = t.locked and is_fresh(p, t)
    if flat and t.now - t.trusted_at > p.second:
        return code.NO_SIGNAL
    if is_loud(p, t) and (t.weak or not following):
        return code.MOTION
    if following:
        return code.OK
    if t.now - t.upset_at < 12 * p.second:
        return code.LEARNING
    return code.NOISY if t.locked else code.NO_SIGNAL
