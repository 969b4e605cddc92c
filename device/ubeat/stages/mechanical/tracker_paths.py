"""The `tracker`'s sum over all paths through a hypothesis's peaks.

A node is a peak taken as a beat. Its tempos and its shares of the nodes before it are halfwords in
`store`. A slot is free while its weight is impossible.
"""

import micropython
from micropython import const

from ubeat.stages.mechanical.logarithms import log, share

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr16, ptr32

# Declared: tracker
_DRIFT = const(20)
_SWITCH = const(1)
_LEAVE = const(-3200)
_BRISK = const(455)
_ALTERNATION = const(500)
_SYSTOLE_MS = const(360)
_COUPLING_MS = const(720)
_SLOPE = const(117)
_CLEAR_HEIGHT = const(770)
_GUIDE_MOST = const(680)
_TICKS = const(16)
_ONE = const(256)
_CERTAIN = const(32768)
_STEADY = const(38)
_STEADY_STEP = const(28)
_IRREGULAR_FIRST = const(10)
_IRREGULAR_EVERY = const(3)
_CURVE_STEP_BITS = const(3)
_CURVE_POINTS = const(38)
_CURVE_BITS = const(14)
_NODES = const(16)
_GAIN = const(46)
_IMPOSSIBLE = const(-16384)
_TEMPOS = const(45)
_REACH = const(304)
_FITS = const(7)
_NEGLIGIBLE = const(-3584)
_HOPELESS = const(-1024)
_EARLY = const(210)
_STORE_HALVES = const(61)
_BLEND = const(52)
_LINKS = const(97)
_TAPS = const(4)
_SECOND = const(6)
_LAGS = const(8)
_SHORTEST = const(9)
_LONGEST = const(10)
_FASTEST = const(16)
_DOUBT = const(17)
_CURVES = const(22)
_USUAL_REPEAT = const(192)
_STORE = const(1)
_USUAL = const(9)
_RECENT = const(10)
_NOBODY = const(11)
_ORDER = const(15)
_AGE = const(31)
_WEIGHT = const(32)
_HEIGHT = const(33)
_GAP = const(34)
_EARLIER_GAP = const(35)
_SURE = const(36)
_BELIEF = const(37)
_NODE_WORDS = const(7)
_REPEATS = const(479)
# End of declared


@micropython.viper
def _fit(s: ptr32, work: ptr32, store: ptr16, at: int, place: int, waiting: int) -> int:
    """How well the tempos at `at` expect an interval to end here, or to last longer.

    Each tempo's part is left in `work`, unless it is 0.
    """
    curve = _CURVES + waiting * 2 * _CURVE_POINTS
    step = _STEADY_STEP
    end = _STEADY
    off = place
    total = 0
    k = 0
    while True:
        while off >= _REACH and k < end:
            off -= step
            k += 1
        while k < end:
            if off >= 0:
                point = off >> _CURVE_STEP_BITS
            elif waiting:
                point = 0
            elif off + _REACH > 0:
                point = 0 - off >> _CURVE_STEP_BITS
            else:
                break
            fit = store[at + k] * s[curve + point]
            work[_FITS + k] = fit
            total += fit
            off -= step
            k += 1
        if end == _TEMPOS:
            return total
        curve += _CURVE_POINTS
        step = _IRREGULAR_EVERY * _STEADY_STEP
        off = place - _IRREGULAR_FIRST * _STEADY_STEP
        k = _STEADY
        end = _TEMPOS
    return 0


@micropython.viper
def _odds(s: ptr32, h: int, height: int) -> int:
    """The logarithm of the odds that a peak is a beat, and not noise or a beat's echo."""
    if height > s[h + _RECENT]:
        s[h + _RECENT] = height
    reference = s[h + _RECENT]
    if reference > s[h + _USUAL]:
        reference = s[h + _USUAL]
    return (reference * (_GAIN * reference + _SLOPE * (height - reference)) >> 14) - s[_DOUBT]


@micropython.viper
def _guidance(s: ptr32, h: int, gap: int) -> int:
    lag = gap + 8 >> 4
    faintness = _CLEAR_HEIGHT - s[h + _USUAL]
    if faintness <= 0 or lag >= s[_LAGS] or lag < s[_TAPS]:
        return 0
    bonus = s[_REPEATS + lag] - s[_USUAL_REPEAT]
    # Every second beat repeats too, and best if a breath lasts two beats.
    if s[_REPEATS + (lag >> 1)] > 0:
        bonus -= 2 * s[_REPEATS + (lag >> 1)]
    if bonus <= 0:
        return 0
    bonus //= s[_USUAL_REPEAT] // _GUIDE_MOST + 1
    if bonus > _GUIDE_MOST:
        bonus = _GUIDE_MOST
    return bonus if faintness > _ONE else bonus * faintness >> 8


@micropython.viper
def _alternation(s: ptr32, node: int, gap: int) -> int:
    """Short and long intervals take turns in bigeminy, and between the two heart sounds."""
    off = gap - s[node + _EARLIER_GAP]
    if 16 * off >= gap or 16 * off + gap <= 0:
        return 0
    short = gap if gap < s[node + _GAP] else s[node + _GAP]
    long = gap + s[node + _GAP] - short
    if _ONE * short >= _EARLY * long or 1000 * short >= _COUPLING_MS * _TICKS * s[_SECOND]:
        return 0
    return _ALTERNATION if 1000 * short >= _SYSTOLE_MS * _TICKS * s[_SECOND] else 0 - _ALTERNATION


@micropython.viper
def _link(s: ptr32, h: int, work: ptr32, store: ptr16, age: int) -> int:
    """Leave the weight of the paths that reach a peak from each slot, and return the highest."""
    top = s[h + _NOBODY] + _LEAVE
    slot = 0
    while slot < _NODES:
        node = h + slot * _NODE_WORDS
        gap = s[node + _AGE] - age
        link = 2 * _IMPOSSIBLE
        if s[node + _WEIGHT] > _NEGLIGIBLE and gap >= s[_SHORTEST]:
            place = int(log(gap)) - s[_FASTEST]
            fit = int(_fit(s, work, store, s[h + _STORE] + slot * _STORE_HALVES, place, 0))
            if fit:
                link = s[node + _WEIGHT] + int(log(fit)) - (15 + _CURVE_BITS) * _ONE - place
                link += int(_guidance(s, h, gap)) + int(_alternation(s, node, gap))
                if place < _BRISK:
                    link += place - _BRISK
                if link > top:
                    top = link
        work[_LINKS + slot] = link
        slot += 1
    return top


@micropython.viper
def _blend(s: ptr32, h: int, work: ptr32, store: ptr16, age: int, unseen: int):
    """The tempos of a peak in Q29: those of its links by their shares, and any tempo if unseen."""
    unseen = (unseen << 14) // _TEMPOS
    k = 0
    while k < _TEMPOS:
        work[_BLEND + k] = unseen
        work[_FITS + k] = 0
        k += 1
    slot = 0
    while slot < _NODES:
        if work[_LINKS + slot]:
            place = int(log(s[h + slot * _NODE_WORDS + _AGE] - age)) - s[_FASTEST]
            fit = int(_fit(s, work, store, s[h + _STORE] + slot * _STORE_HALVES, place, 0))
            drop = 0
            while fit >> drop + 14:
                drop += 1
            scale = (work[_LINKS + slot] << 14) // (fit >> drop)
            k = 0
            while k < _TEMPOS:
                if work[_FITS + k]:
                    work[_BLEND + k] += (work[_FITS + k] >> drop) * scale
                    work[_FITS + k] = 0
                k += 1
        slot += 1


@micropython.viper
def _move_tempos(work: ptr32, store: ptr16, at: int):
    """From one beat to the next, a tempo may drift, or turn from steady to irregular and back."""
    k = 0
    while k < _TEMPOS:
        work[_FITS + k] = work[_BLEND + k]
        k += 1
    k = 1
    while k < _TEMPOS:
        if k != _STEADY:
            flow = (work[_BLEND + k] - work[_BLEND - 1 + k] >> 8) * _DRIFT
            work[_FITS + k] -= flow
            work[_FITS - 1 + k] += flow
        k += 1
    k = _IRREGULAR_FIRST - 1
    other = _STEADY
    while other < _TEMPOS:
        end = k + _IRREGULAR_EVERY
        while k < end:
            flow = (work[_BLEND + k] - work[_BLEND + other] >> 8) * _SWITCH
            work[_FITS + k] -= flow
            work[_FITS + other] += flow
            k += 1
        other += 1
    k = 0
    while k < _TEMPOS:
        tempo = work[_FITS + k]
        store[at + k] = tempo >> 14 if tempo > 0 else 0
        k += 1


@micropython.viper
def _vacate(s: ptr32, h: int) -> int:
    """Make the slot of the oldest among the least believed nodes the newest, and return it."""
    least = _CERTAIN
    chosen = 0
    rank = 0
    while rank < _NODES:
        node = h + s[h + _ORDER + rank] * _NODE_WORDS
        belief = s[node + _BELIEF] if s[node + _WEIGHT] > _IMPOSSIBLE else -1
        if belief <= least:
            least = belief
            chosen = rank
        rank += 1
    slot = s[h + _ORDER + chosen]
    while chosen:
        s[h + _ORDER + chosen] = s[h + _ORDER - 1 + chosen]
        chosen -= 1
    s[h + _ORDER] = slot
    return slot


@micropython.viper
def add_peak(s: ptr32, h: int, work: ptr32, store: ptr16, age: int, height: int):
    odds = int(_odds(s, h, height))
    if odds < _HOPELESS:
        return
    top = int(_link(s, h, work, store, age))
    unseen = int(share(s[h + _NOBODY] + _LEAVE - top))
    total = unseen
    slot = 0
    while slot < _NODES:
        work[_LINKS + slot] = int(share(work[_LINKS + slot] - top))
        total += work[_LINKS + slot]
        slot += 1
    weight = top + int(log(total)) - 15 * _ONE + odds
    if weight < _NEGLIGIBLE:
        return

    sure = 0
    gap = 0
    earlier = 0
    slot = 0
    while slot < _NODES:
        part = work[_LINKS + slot]
        if part:
            part = (part << 10) // total << 5
            work[_LINKS + slot] = part
            span = s[h + slot * _NODE_WORDS + _AGE] - age
            if part > sure or (part == sure and span < gap):
                sure = part
                gap = span
                earlier = s[h + slot * _NODE_WORDS + _GAP]
        slot += 1
    _blend(s, h, work, store, age, (unseen << 10) // total << 5)

    slot = int(_vacate(s, h))
    at = s[h + _STORE] + slot * _STORE_HALVES
    _move_tempos(work, store, at)
    node = h + slot * _NODE_WORDS
    slot = 0
    while slot < _NODES:
        store[at + _TEMPOS + slot] = work[_LINKS + slot]
        slot += 1
    s[node + _AGE] = age
    s[node + _WEIGHT] = weight
    s[node + _HEIGHT] = height
    s[node + _GAP] = gap
    s[node + _EARLIER_GAP] = earlier
    s[node + _SURE] = sure
    s[node + _BELIEF] = _CERTAIN
    weight += _LEAVE
    top = weight if weight > s[h + _NOBODY] else s[h + _NOBODY]
    total = int(share(weight - top)) + int(share(s[h + _NOBODY] - top))
    s[h + _NOBODY] = top + int(log(total)) - 15 * _ONE


@micropython.viper
def begin(s: ptr32, h: int, store: ptr16, age: int):
    """Start all paths at one beat, of any tempo."""
    slot = 0
    while slot < _NODES:
        s[h + _ORDER + slot] = slot
        s[h + slot * _NODE_WORDS + _WEIGHT] = _IMPOSSIBLE
        slot += 1
    s[h + _NOBODY] = _LEAVE
    s[h + _AGE] = age
    s[h + _WEIGHT] = 0
    s[h + _HEIGHT] = 0
    s[h + _GAP] = 0
    s[h + _EARLIER_GAP] = 0
    s[h + _BELIEF] = _CERTAIN
    k = 0
    while k < _TEMPOS:
        store[s[h + _STORE] + k] = _CERTAIN // _TEMPOS
        k += 1


@micropython.viper
def pass_time(s: ptr32, h: int, work: ptr32, store: ptr16, ticks: int) -> int:
    """Age the nodes, scale all paths to a sum of 1, and return the logarithm of what it was."""
    top = s[h + _NOBODY]
    slot = 0
    while slot < _NODES:
        node = h + slot * _NODE_WORDS
        link = 2 * _IMPOSSIBLE
        if s[node + _WEIGHT] > _IMPOSSIBLE:
            s[node + _AGE] += ticks
            if s[node + _AGE] > s[_LONGEST]:
                s[node + _WEIGHT] = _IMPOSSIBLE
            elif s[node + _WEIGHT] > _NEGLIGIBLE:
                place = int(log(s[node + _AGE])) - s[_FASTEST]
                fit = int(_fit(s, work, store, s[h + _STORE] + slot * _STORE_HALVES, place, 1))
                if fit:
                    link = s[node + _WEIGHT] + int(log(fit)) - (15 + _CURVE_BITS) * _ONE
                    if link > top:
                        top = link
        work[_LINKS + slot] = link
        slot += 1
    total = int(share(s[h + _NOBODY] - top))
    slot = 0
    while slot < _NODES:
        total += int(share(work[_LINKS + slot] - top))
        slot += 1
    total = top + int(log(total)) - 15 * _ONE
    s[h + _NOBODY] -= total

    # From the newest node back: a beat is the last so far, or the last of all, or leads to one.
    rank = 0
    while rank < _NODES:
        slot = s[h + _ORDER + rank]
        node = h + slot * _NODE_WORDS
        belief = 0
        if s[node + _WEIGHT] > _IMPOSSIBLE:
            weight = s[node + _WEIGHT] - total
            s[node + _WEIGHT] = weight if weight > _IMPOSSIBLE else _IMPOSSIBLE + 1
            weight += _LEAVE
            belief = int(share(work[_LINKS + slot] - total))
            belief += int(share(weight if weight < 0 else 0))
            newer = 0
            while newer < rank:
                other = s[h + _ORDER + newer]
                part = store[s[h + _STORE] + other * _STORE_HALVES + _TEMPOS + slot]
                belief += (s[h + other * _NODE_WORDS + _BELIEF] >> 1) * part >> 14
                newer += 1
        s[node + _BELIEF] = belief if belief < _CERTAIN else _CERTAIN
        rank += 1
    return total
