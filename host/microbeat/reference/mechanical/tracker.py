"""shared_specs/stages/mechanical/tracker.md"""

import numpy as np
from numba import njit

from microbeat.design.mechanical.tracker import Params
from microbeat.plan import MARK_WORDS
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words, widen
from microbeat.reference.mechanical.tracker_match import (
    Floats,
    compare_beats,
    learn,
    liveliest_end,
    move_mark,
    place_mark,
    scan,
    update_guide,
    window,
)
from microbeat.reference.mechanical.tracker_paths import (
    HYPOTHESIS,
    Model,
    Record,
    begin,
    model,
    record,
    weigh,
)

# Declared: tracker
_LEAVE = -3200
_SYSTOLE_MS = 360
_COUPLING_MS = 720
_CLEAR_HEIGHT = 770
_FADE_MS = 2000
_TEMPLATE_BEATS = 28
_TWOFOLD_SLACK = 124
_ANCHOR_BEATS = 240
_WAIT_S = 10
_LIKELY = 10900
_LOWEST_BEAT = 102
_TICKS = 16
_ONE = 256
_SILENT_POWER = 4
_NODES = 16
_RIVAL_SPEED = 4
_MOST_MARKS = 8
_SAME_WAVE = 24
_SETTLED_BEATS = 9
_FIRST_SEED_MS = 3100
_EARLY = 210
_TRUSTED = 27068
# End of declared

_TRACKER = record(
    "now lead seeds locked confirmed silent fiducial channel anchor_norm anchor_fiducial said"
    " opening proof anchor_proof rival_at trusted_at upset_at"
)
_HELD = "norm mass loudness background chance usual recent nobody evidence two_waves fiducial"


def run(p: Params, bus: Bus) -> Marks:
    wave = np.pad(bus.signals[p.source].astype(np.float32), ((p.history, 0), (0, 0))).ravel()
    most = _TICKS * bus.hops * p.frames // p.shortest + 2 * _MOST_MARKS
    hops = np.zeros((2, bus.hops), np.int64)
    marks = Marks(np.zeros(most, np.int64), np.zeros((most, MARK_WORDS), np.int64), *hops)
    tracker = np.zeros(1, _TRACKER)
    tracker["said"] = tracker["trusted_at"] = -(2**40)
    # The two hypotheses', the anchor, and the one that found the last beat.
    patterns = np.zeros((4, p.taps * p.channels), np.float32)
    count = _track(
        # Numba would compile a tuple of this length word by word.
        p._replace(curves=(0,)),
        model(p),
        wave,
        bus.flags,
        (tracker, np.zeros(2, HYPOTHESIS), patterns),
        (marks.hop, marks.rows, marks.state, marks.rate),
        bus.extremes(_HELD),
    )
    if count:
        name = next(step.name for step in bus.plan.steps if step.output.at == p.sink)
        bus.templates[name] = (patterns[3].reshape(p.taps, -1).astype(np.int64), 1e6 / p.frame_us)
    return Marks(marks.hop[:count], marks.rows[:count], marks.state, marks.rate)


@njit(cache=True)
def _track(
    p: Params,
    m: Model,
    wave: Floats,
    flags: Words,
    state: tuple[Record, Record, Floats],
    output: tuple[Words, Words, Words, Words],
    extremes: Words,
) -> int:
    """Returns the number of beats."""
    t, hypotheses, patterns = state[0][0], state[1], state[2]
    beat_hop, beats, states, rates = output
    shapes = np.zeros((2, p.taps * p.channels), np.int64)
    repeats, guide = np.zeros(p.lags, np.int64), np.zeros(p.lags + 1, np.int64)
    count = 0
    for hop in range(len(flags)):
        t.now += p.frames
        if flags[hop] & (code.LOUD | code.FLAT):
            t.upset_at = t.now
        update_guide(p, wave, t.now, repeats, guide)
        wanted = _review_rival(p, t, hypotheses)
        if wanted and 1000 * t.now >= _FIRST_SEED_MS * p.second and not flags[hop] & code.FLAT:
            _seed(p, t, hypotheses[1 - t.lead], shapes[1 - t.lead], patterns[1 - t.lead], wave)

        for turn in range(1 + _RIVAL_SPEED + (t.now <= _WAIT_S * p.second)):
            k = 1 - t.lead if turn else t.lead
            h = hypotheses[k]
            if h.norm and h.position < t.now:
                _advance(p, m, h, shapes[k], patterns[k], wave, t.now, guide)
                if turn and h.loudness < _SILENT_POWER * p.taps * p.channels:
                    h.norm = 0
                sizes = (h.norm, h.mass, h.loudness, h.background, h.chance, h.usual, h.recent)
                widen(extremes, sizes + (h.nobody, h.evidence, h.two_waves, t.fiducial))  # noqa: RUF005

        h = hypotheses[t.lead]
        for i in range(_NODES if flags[hop] & code.FLAT else 0):
            h.sure[i] *= h.time[i] <= _TICKS * (h.position - 2 * p.frames)
        if h.norm:
            needed = p.lock - 16 * _LEAVE // min(h.chunks, p.memory_hops) * (1 - t.locked)
            refused = h.chance > p.most_chance or h.two_waves > _TWOFOLD_SLACK >> 1 - t.locked
            locked = h.evidence > needed and not refused
            if locked and not t.locked:
                place_mark(p, t, h, patterns[t.lead], patterns[2])
            t.locked = locked
        if t.locked:
            said = _speak(p, t, h, patterns, flags[hop], beats[count:])
            beat_hop[count : count + said] = hop
            count += said
        states[hop] = _state(p, t, h, flags[hop])
        tonal = states[hop] == code.NOISY and h.chance > p.most_chance
        rates[hop] = -code.MACHINE if tonal else t.channel
    return count


@njit(cache=True)
def _merit(h: Record, luck: int) -> int:
    match = min(h.usual * h.chance >> 9, 2 * _ONE)
    return int((h.evidence - luck) * (match**3 >> 19) >> 4 + (h.two_waves > 0))


@njit(cache=True)
def _review_rival(p: Params, t: Record, hypotheses: Record) -> bool:
    """Whether a new one is wanted."""
    leader, rival = hypotheses[t.lead], hypotheses[1 - t.lead]
    if rival.norm:
        if rival.position < t.now - p.frames:
            return False
        luck = (p.strong - p.lock) * min(t.proof, _SETTLED_BEATS) // _SETTLED_BEATS
        if not leader.norm or _merit(rival, luck) > _merit(leader, 0):
            leader, rival = rival, leader
            t.lead, t.locked, t.proof = 1 - t.lead, 0, 0
        t.proof = max(t.proof - 1 + t.locked, 0)
        t.rival_at = t.now
    eager = t.now <= _WAIT_S * p.second
    strong = leader.evidence > p.strong and _TICKS * (t.now - t.trusted_at) < p.longest
    rival.norm = 0
    calm = t.now - t.upset_at > _WAIT_S * p.second
    rest_s = _WAIT_S if strong and not eager else 1 if calm else 0
    return bool(t.now - t.rival_at >= rest_s * p.second)


@njit(cache=True)
def _seed(p: Params, t: Record, h: Record, shape: Words, pattern: Floats, wave: Floats) -> None:
    end = liveliest_end(p, wave, t.now, t.seeds)
    seed = window(p, wave, end, p.taps).copy()
    seed[(p.taps >> t.seeds % 2) * p.channels :] = 0
    learn(h, shape, pattern, seed, _ONE)
    begin(h, _TICKS * end)
    h.position = end + p.shortest // _TICKS - 1
    h.chunks = h.rising = h.two_waves = 0
    h.mass = _ONE
    h.usual = h.recent = _CLEAR_HEIGHT
    t.seeds += 1


@njit(cache=True)
def _advance(
    p: Params,
    m: Model,
    h: Record,
    shape: Words,
    pattern: Floats,
    wave: Floats,
    now: int,
    guide: Words,
) -> None:
    frames = min(now - h.position, p.frames)
    h.chunks += 1
    scan(p, m, h, pattern, wave, frames, guide)
    h.recent -= h.recent * frames // (_FADE_MS * p.second // 1000)
    h.evidence += (16 * weigh(p, m, h) - h.evidence) // min(h.chunks, p.memory_hops)

    ripe_at = _TICKS * (h.position - p.second)
    for i in range(_NODES):
        ripened = 0 < ripe_at - h.time[i] <= _TICKS * frames
        if not (ripened and 2 * h.belief[i] > _LIKELY and h.height[i]):
            continue
        memory = min(h.mass // _ONE + 2, _SETTLED_BEATS)
        compare_beats(p, h, i, wave, now, memory)
        coupled = _SYSTOLE_MS <= 1000 * h.gap[i] // (_TICKS * p.second) < _COUPLING_MS
        if coupled or _ONE * h.gap[i] >= _EARLY * h.earlier_gap[i]:
            belief = h.belief[i] >> 7
            h.mass = min(h.mass + belief, _TEMPLATE_BEATS * _ONE)
            beat = window(p, wave, h.time[i] + 7 >> 4, p.taps)
            learn(h, shape, pattern, beat, 256 * belief // h.mass)
            h.usual += ((h.height[i] - h.usual) * belief + 128) // (_ONE * memory)


@njit(cache=True)
def _speak(p: Params, t: Record, h: Record, patterns: Floats, flags: int, rows: Words) -> int:
    """Writes the marks that are due, and returns their number."""
    count = 0
    lowest = _LOWEST_BEAT * h.usual * (not flags & code.LOUD)
    for i in range(_NODES):
        mark = h.time[i] - t.fiducial
        due = (0 if flags & code.FINAL else p.lag) < _TICKS * t.now - mark < p.latest
        believed = h.belief[i] > _LIKELY and _ONE * h.height[i] > lowest
        if not (due and believed and mark - t.said >= p.shortest and count < _MOST_MARKS):
            continue
        interval = 0
        if h.gap[i] and abs(mark - h.gap[i] - t.said) < _SAME_WAVE:
            move_mark(p, t, h.time[i] - h.gap[i] - t.said)
            mark = h.time[i] - t.fiducial
            even = not t.opening or 9 * h.height[i] <= 15 * t.opening <= 25 * h.height[i]
            if even and (h.sure[i] >> 1) * h.belief[i] >> 14 > _TRUSTED:
                interval = mark - t.said
                goes_on = t.now - t.trusted_at < _WAIT_S * p.second
                alike = 8 * abs(h.gap[i] - h.earlier_gap[i]) < h.gap[i]
                t.confirmed = goes_on or (alike and h.evidence > p.strong)
                t.trusted_at = t.now
                t.proof = min(t.proof + 1, _ANCHOR_BEATS)
                if t.proof >= t.anchor_proof and h.mass >= _SETTLED_BEATS * _ONE:
                    _copy(patterns[t.lead], patterns[2])
                    t.anchor_norm, t.anchor_fiducial, t.anchor_proof = h.norm, t.fiducial, t.proof
        t.said, t.opening = mark, 0 if interval else h.height[i]
        interval *= 1 - t.silent
        lately = t.confirmed > 0 and t.now - t.trusted_at < _WAIT_S * p.second
        t.silent = not lately and h.evidence <= p.strong
        if t.silent:
            continue
        row = rows[count]
        row[code.KIND] = code.BEAT
        row[code.AGE_US] = ((_TICKS * t.now - mark) * p.frame_us >> 4) + p.delay_us
        row[code.VALUE_US] = interval * p.frame_us >> 4
        row[code.QUALITY] = min(max((h.height[i] - _ONE) * h.belief[i] >> 18, 0), 100)
        row[code.CHANNEL] = t.channel
        _copy(patterns[t.lead], patterns[3])
        count += 1
    return count


@njit(cache=True)
def _copy(source: Floats, sink: Floats) -> None:
    """Numba takes seconds to compile an assignment to a slice."""
    for i in range(len(source)):
        sink[i] = source[i]


@njit(cache=True)
def _state(p: Params, t: Record, h: Record, flags: int) -> int:
    if flags & code.FLAT and t.now - t.trusted_at > p.second:
        return code.NO_SIGNAL
    fresh = _TICKS * (t.now - t.trusted_at) < p.longest
    following = t.locked > 0 and t.confirmed > 0 and fresh
    if flags & code.LOUD and (not following or 3 * h.recent < 2 * h.usual):
        return code.MOTION
    if following:
        return code.OK
    if h.chance > p.most_chance:
        return code.NOISY
    if t.now - t.upset_at < _WAIT_S * p.second:
        return code.LEARNING
    return code.NOISY if t.locked else code.NO_SIGNAL
