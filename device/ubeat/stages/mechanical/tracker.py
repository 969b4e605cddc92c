"""Finds beats of any rhythm by a learnt template: a leader speaks, a rival tries another."""

from array import array

import micropython
from micropython import const

from ubeat import backend
from ubeat.stages.mechanical.tracker_match import (
    autocorrelate,
    drop_anchor,
    learn,
    likeness,
    liveliest,
    place_mark,
    remember,
    scan,
)
from ubeat.stages.mechanical.tracker_paths import begin, pass_time

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32

# Declared: tracker
_FLAG_FLAT = const(2)
_FLAG_FINAL = const(8)
_FLAG_LOUD = const(16)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NO_SIGNAL = const(3)
_STATE_NOISY = const(5)
_KIND_BEAT = const(1)
_REASON_MACHINE = const(2)
_BUS_FLAGS = const(0)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_QUALITY = const(3)
_MARK_CHANNEL = const(4)
_MARK_WORDS = const(9)
_JOB_STRIDE = const(3)
_LEAVE = const(-3200)
_SYSTOLE_MS = const(360)
_COUPLING_MS = const(720)
_CLEAR_HEIGHT = const(770)
_FADE_MS = const(2000)
_TEMPLATE_BEATS = const(28)
_TWOFOLD_SLACK = const(124)
_ANCHOR_BEATS = const(240)
_WAIT_S = const(10)
_LIKELY = const(10900)
_LOWEST_BEAT = const(102)
_TICKS = const(16)
_ONE = const(256)
_CERTAIN = const(32768)
_SILENT_POWER = const(4)
_NODES = const(16)
_RIVAL_SPEED = const(4)
_MOST_MARKS = const(8)
_SEED_TURNS = const(6)
_SAME_WAVE = const(24)
_LONG_AGO_S = const(11)
_SETTLED_BEATS = const(9)
_FIRST_SEED_MS = const(3100)
_EARLY = const(210)
_TWOFOLD = const(230)
_TRUSTED = const(27068)
_STORE_HALVES = const(61)
_DOTS = const(113)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_TAPS = const(4)
_SECOND = const(6)
_HISTORY = const(7)
_SHORTEST = const(9)
_LONGEST = const(10)
_LAG = const(11)
_LATEST = const(12)
_FRAME_US = const(13)
_DELAY_US = const(14)
_MEMORY_HOPS = const(15)
_LOCK = const(18)
_STRONG = const(19)
_MOST_CHANCE = const(21)
_SEEN = const(174)
_LEAD = const(176)
_SEEDS = const(177)
_RESTED = const(178)
_UNTRUSTED = const(179)
_CALM = const(180)
_SAID = const(181)
_OPENING = const(182)
_LOCKED = const(183)
_CONFIRMED = const(184)
_SILENT = const(185)
_FIDUCIAL = const(186)
_CHANNEL = const(187)
_PROOF = const(188)
_ANCHOR_PROOF = const(189)
_FIRST_HYPOTHESIS = const(193)
_PATTERN = const(0)
_STORE = const(1)
_NORM = const(2)
_BEHIND = const(3)
_CHUNKS = const(4)
_MASS = const(5)
_LOUDNESS = const(6)
_CHANCE = const(8)
_USUAL = const(9)
_RECENT = const(10)
_EVIDENCE = const(12)
_TWO_WAVES = const(13)
_RISING = const(14)
_ORDER = const(15)
_AGE = const(31)
_HEIGHT = const(33)
_GAP = const(34)
_EARLIER_GAP = const(35)
_SURE = const(36)
_BELIEF = const(37)
_HYPOTHESIS_WORDS = const(143)
_NODE_WORDS = const(7)
_REPEATS = const(479)
# End of declared

_BOTH = const(2 * _FIRST_HYPOTHESIS + _HYPOTHESIS_WORDS)


def setup(s: ptr32) -> tuple:
    terms = s[_TAPS] * s[_CHANNELS]
    patterns = (s[_HISTORY] + 2 * s[_FRAMES]) * s[_CHANNELS] + 2 * terms
    s[_LEAD] = _FIRST_HYPOTHESIS
    s[_SAID] = _TICKS * _LONG_AGO_S * s[_SECOND]
    s[_UNTRUSTED] = _LONG_AGO_S * s[_SECOND]
    s[_FIRST_HYPOTHESIS + _PATTERN] = patterns
    s[_FIRST_HYPOTHESIS + _HYPOTHESIS_WORDS + _PATTERN] = patterns + 2 * terms
    s[_FIRST_HYPOTHESIS + _HYPOTHESIS_WORDS + _STORE] = _NODES * _STORE_HALVES
    work = array("i", range(_DOTS + 2 + s[_FRAMES]))
    work[_JOB_STRIDE] = s[_CHANNELS]
    store = array("H", range(2 * _NODES * _STORE_HALVES))
    return backend.load("correlate").correlate, bytearray(patterns + 4 * terms), work, store


@micropython.viper
def _count_time(s: ptr32, flags: int):
    frames = s[_FRAMES]
    long_ago = _LONG_AGO_S * s[_SECOND]
    if s[_SEEN] < long_ago:
        s[_SEEN] += frames
    if s[_RESTED] < long_ago:
        s[_RESTED] += frames
    if s[_UNTRUSTED] < long_ago:
        s[_UNTRUSTED] += frames
    if s[_SAID] < _TICKS * long_ago:
        s[_SAID] += _TICKS * frames
    if flags & (_FLAG_LOUD | _FLAG_FLAT):
        s[_CALM] = 0
    elif s[_CALM] < long_ago:
        s[_CALM] += frames


@micropython.viper
def _advance(s: ptr32, h: int, extra: object):
    """Take one chunk of the signal: match it, weigh the paths, and learn from their beats."""
    frames = s[h + _BEHIND] if s[h + _BEHIND] < s[_FRAMES] else s[_FRAMES]
    if s[h + _NORM] == 0 or frames == 0:
        return
    if s[h + _CHUNKS] < 2 * s[_MEMORY_HOPS]:
        s[h + _CHUNKS] += 1
    scan(s, h, extra, frames)
    s[h + _BEHIND] -= frames
    s[h + _RECENT] -= s[h + _RECENT] * frames // (_FADE_MS * s[_SECOND] // 1000)
    gain = int(pass_time(s, h, ptr32(extra[2]), ptr16(extra[3]), _TICKS * frames))
    memory = s[h + _CHUNKS] if s[h + _CHUNKS] < s[_MEMORY_HOPS] else s[_MEMORY_HOPS]
    s[h + _EVIDENCE] += (16 * gain - s[h + _EVIDENCE]) // memory

    ripe = _TICKS * s[_SECOND]
    rank = _NODES
    while rank:
        rank -= 1
        node = h + s[h + _ORDER + rank] * _NODE_WORDS
        over = s[node + _AGE] - ripe
        if 2 * s[node + _BELIEF] > _LIKELY and s[node + _HEIGHT] and over > 0:
            if over <= _TICKS * frames:
                _count_beat(s, h, extra, node)
    # Silence makes chance look small, and what follows it tall.
    if h != s[_LEAD] and s[h + _LOUDNESS] < _SILENT_POWER * s[_TAPS] * s[_CHANNELS]:
        s[h + _NORM] = 0


@micropython.viper
def _count_beat(s: ptr32, h: int, extra: object, node: int):
    age = _TICKS * s[h + _BEHIND] + s[node + _AGE] + 8
    last = age + s[node + _GAP]
    earlier = last + s[node + _EARLIER_GAP] >> 4
    memory = (s[h + _MASS] >> 8) + 2
    if memory > _SETTLED_BEATS:
        memory = _SETTLED_BEATS
    if s[node + _EARLIER_GAP] and s[node + _BELIEF] > _CERTAIN >> 1:
        tall = _ONE * s[node + _HEIGHT] > _LOWEST_BEAT * s[h + _USUAL]
        if tall and earlier + s[_TAPS] < s[_HISTORY]:
            excess = int(likeness(s, extra, age >> 4, earlier)) * _TWOFOLD >> 8
            excess -= int(likeness(s, extra, age >> 4, last >> 4))
            s[h + _TWO_WAVES] += (excess - s[h + _TWO_WAVES]) // memory
    # What comes early, but not as an early beat does, may be the second heart sound.
    if _ONE * s[node + _GAP] < _EARLY * s[node + _EARLIER_GAP]:
        gap_ms = 1000 * s[node + _GAP] // (_TICKS * s[_SECOND])
        if gap_ms < _SYSTOLE_MS or gap_ms >= _COUPLING_MS:
            return
    belief = s[node + _BELIEF] >> 7
    mass = s[h + _MASS] + belief
    if mass > _TEMPLATE_BEATS * _ONE:
        mass = _TEMPLATE_BEATS * _ONE
    s[h + _MASS] = mass
    learn(s, h, extra, age >> 4, (belief << 8) // mass, s[_TAPS])
    s[h + _USUAL] += ((s[node + _HEIGHT] - s[h + _USUAL]) * belief + 128) // memory >> 8


@micropython.viper
def _seed(s: ptr32, h: int, extra: object):
    back = int(liveliest(s, extra))
    # Every second seed is short, since a whole window may hold two beats.
    learn(s, h, extra, back, _ONE, s[_TAPS] >> (s[_SEEDS] & 1))
    skipped = (s[_SHORTEST] >> 4) - 1
    begin(s, h, ptr16(extra[3]), _TICKS * skipped)
    s[h + _BEHIND] = back - skipped
    s[h + _CHUNKS] = 0
    s[h + _RISING] = 0
    s[h + _TWO_WAVES] = 0
    s[h + _MASS] = _ONE
    s[h + _USUAL] = _CLEAR_HEIGHT
    s[h + _RECENT] = _CLEAR_HEIGHT
    s[_SEEDS] = (s[_SEEDS] + 1) % _SEED_TURNS


@micropython.viper
def _merit(s: ptr32, h: int, luck: int) -> int:
    """The evidence beyond luck, times the cube of how well the beats match."""
    match = s[h + _USUAL] * s[h + _CHANCE] >> 9
    if match > 2 * _ONE:
        match = 2 * _ONE
    match = match * match * match >> 19
    return (s[h + _EVIDENCE] - luck) * match >> (5 if s[h + _TWO_WAVES] > 0 else 4)


@micropython.viper
def _review_rival(s: ptr32, flags: int, extra: object):
    """Once it has caught up, a rival takes the lead or makes way for another."""
    lead = s[_LEAD]
    rival = _BOTH - lead
    if s[rival + _NORM]:
        if s[rival + _BEHIND] > s[_FRAMES]:
            return
        luck = s[_PROOF] if s[_PROOF] < _SETTLED_BEATS else _SETTLED_BEATS
        luck = (s[_STRONG] - s[_LOCK]) * luck // _SETTLED_BEATS
        if s[lead + _NORM] == 0 or int(_merit(s, rival, luck)) > int(_merit(s, lead, 0)):
            lead = rival
            rival = _BOTH - lead
            s[_LEAD] = lead
            s[_LOCKED] = 0
            s[_PROOF] = 0
        elif s[_PROOF] and s[_LOCKED] == 0:
            s[_PROOF] -= 1
        s[_RESTED] = 0
    wait = _WAIT_S * s[_SECOND]
    strong = s[lead + _EVIDENCE] > s[_STRONG] and _TICKS * s[_UNTRUSTED] < s[_LONGEST]
    s[rival + _NORM] = 0
    if strong and s[_SEEN] > wait and s[_RESTED] < wait:
        return
    if s[_CALM] > wait and s[_RESTED] < s[_SECOND]:
        return
    if 1000 * s[_SEEN] >= _FIRST_SEED_MS * s[_SECOND] and flags & _FLAG_FLAT == 0:
        _seed(s, rival, extra)


@micropython.viper
def _judge(s: ptr32, h: int, extra: object):
    memory = s[h + _CHUNKS] if s[h + _CHUNKS] < s[_MEMORY_HOPS] else s[_MEMORY_HOPS]
    # A seed was given its first beat, which a new lock has to earn.
    needed = s[_LOCK] if s[_LOCKED] else s[_LOCK] - 16 * _LEAVE // memory
    slack = _TWOFOLD_SLACK if s[_LOCKED] else _TWOFOLD_SLACK >> 1
    if s[h + _CHANCE] > s[_MOST_CHANCE] or s[h + _TWO_WAVES] > slack or s[h + _EVIDENCE] <= needed:
        s[_LOCKED] = 0
    elif s[_LOCKED] == 0:
        s[_LOCKED] = 1
        place_mark(s, h, extra)


@micropython.viper
def _trust(s: ptr32, h: int, node: int, extra: object):
    """Count a trusted interval, towards the rate and for the template."""
    # One alone gives a rate only if it is beyond doubt, and like the one before it.
    off = 8 * (s[node + _GAP] - s[node + _EARLIER_GAP])
    alike = off < s[node + _GAP] and off + s[node + _GAP] > 0
    goes_on = s[_UNTRUSTED] < _WAIT_S * s[_SECOND]
    s[_CONFIRMED] = 1 if goes_on or (alike and s[h + _EVIDENCE] > s[_STRONG]) else 0
    s[_UNTRUSTED] = 0
    if s[_PROOF] < _ANCHOR_BEATS:
        s[_PROOF] += 1
    if s[_PROOF] >= s[_ANCHOR_PROOF] and s[h + _MASS] >= _SETTLED_BEATS * _ONE:
        s[_ANCHOR_PROOF] = s[_PROOF]
        drop_anchor(s, h, ptr8(extra[1]))


@micropython.viper
def _announce(s: ptr32, m: ptr32, node: int, extra: object):
    h = s[_LEAD]
    age = s[node + _AGE] + s[_FIDUCIAL]
    interval = 0
    # A new template may mark the same wave a little differently.
    off = s[_SAID] - s[node + _GAP] - age
    if off < _SAME_WAVE and off + _SAME_WAVE > 0 and s[node + _GAP]:
        if (
            s[_FIDUCIAL] + off > 0 - _TICKS * s[_TAPS]
            and s[_FIDUCIAL] + off < 2 * _TICKS * s[_TAPS]
        ):
            s[_FIDUCIAL] += off
            age += off
        # A jolt or a chance peak must not open a run of intervals.
        opening = s[_OPENING] if s[_OPENING] else s[node + _HEIGHT]
        even = 5 * opening >= 3 * s[node + _HEIGHT] and 3 * opening <= 5 * s[node + _HEIGHT]
        if even and (s[node + _SURE] >> 1) * s[node + _BELIEF] >> 14 > _TRUSTED:
            interval = s[_SAID] - age
            _trust(s, h, node, extra)
    s[_SAID] = age
    s[_OPENING] = 0 if interval else s[node + _HEIGHT]

    # Noise can hold a weak lock for a while, but seldom gives two trusted intervals.
    if s[_SILENT]:
        interval = 0
    lately = s[_CONFIRMED] and s[_UNTRUSTED] < _WAIT_S * s[_SECOND]
    s[_SILENT] = 0 if lately or s[h + _EVIDENCE] > s[_STRONG] else 1
    if s[_SILENT]:
        return
    mark = s[_SINK] + _TABLE_ROWS + m[s[_SINK] + _TABLE_COUNT] * _MARK_WORDS
    m[s[_SINK] + _TABLE_COUNT] += 1
    quality = (s[node + _HEIGHT] - _ONE) * s[node + _BELIEF] >> 18
    m[mark + _MARK_KIND] = _KIND_BEAT
    m[mark + _MARK_AGE_US] = (age * s[_FRAME_US] >> 4) + s[_DELAY_US]
    m[mark + _MARK_VALUE_US] = interval * s[_FRAME_US] >> 4
    m[mark + _MARK_QUALITY] = 0 if quality < 0 else quality if quality < 100 else 100
    m[mark + _MARK_CHANNEL] = s[_CHANNEL]


@micropython.viper
def _speak(s: ptr32, m: ptr32, extra: object):
    h = s[_LEAD]
    lag = 0 if m[_BUS_FLAGS] & _FLAG_FINAL else s[_LAG]
    # In a movement every beat is low.
    lowest = 0 if m[_BUS_FLAGS] & _FLAG_LOUD else _LOWEST_BEAT * s[h + _USUAL]
    rank = _NODES
    while rank and m[s[_SINK] + _TABLE_COUNT] < _MOST_MARKS:
        rank -= 1
        node = h + s[h + _ORDER + rank] * _NODE_WORDS
        age = s[node + _AGE] + s[_FIDUCIAL]
        due = age > lag and age < s[_LATEST] and s[_SAID] - age >= s[_SHORTEST]
        if due and s[node + _BELIEF] > _LIKELY and _ONE * s[node + _HEIGHT] > lowest:
            _announce(s, m, node, extra)


@micropython.viper
def _state(s: ptr32, flags: int) -> int:
    if flags & _FLAG_FLAT and s[_UNTRUSTED] > s[_SECOND]:
        return _STATE_NO_SIGNAL
    h = s[_LEAD]
    fresh = s[_CONFIRMED] and _TICKS * s[_UNTRUSTED] < s[_LONGEST]
    following = s[_LOCKED] if fresh else 0
    if flags & _FLAG_LOUD and (following == 0 or 3 * s[h + _RECENT] < 2 * s[h + _USUAL]):
        return _STATE_MOTION
    if following:
        return _STATE_OK
    if s[h + _CHANCE] > s[_MOST_CHANCE]:
        return _STATE_NOISY
    if s[_CALM] < _WAIT_S * s[_SECOND]:
        return _STATE_LEARNING
    return _STATE_NOISY if s[_LOCKED] else _STATE_NO_SIGNAL


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    flags = m[_BUS_FLAGS]
    remember(s, m, ptr8(extra[1]))
    autocorrelate(s, extra)
    _count_time(s, flags)
    h = _FIRST_HYPOTHESIS
    while h < _REPEATS:
        if s[h + _NORM]:
            s[h + _BEHIND] += s[_FRAMES]
        h += _HYPOTHESIS_WORDS
    _review_rival(s, flags, extra)

    h = s[_LEAD]
    _advance(s, h, extra)
    # A beat that a dropout cut short may have matched in the wrong place.
    node = h + _NODES * _NODE_WORDS if flags & _FLAG_FLAT else h
    while node > h:
        node -= _NODE_WORDS
        if s[node + _AGE] < 2 * _TICKS * s[_FRAMES]:
            s[node + _SURE] = 0
    turns = _RIVAL_SPEED + 1 if s[_SEEN] <= _WAIT_S * s[_SECOND] else _RIVAL_SPEED
    while turns:
        _advance(s, _BOTH - h, extra)
        turns -= 1
    m[s[_SINK] + _TABLE_COUNT] = 0
    if s[h + _NORM]:
        _judge(s, h, extra)
    if s[_LOCKED]:
        _speak(s, m, extra)
    state = int(_state(s, flags))
    tonal = state == _STATE_NOISY and s[h + _CHANCE] > s[_MOST_CHANCE]
    m[s[_SINK] + _TABLE_STATE] = state
    m[s[_SINK] + _TABLE_RATE] = 0 - _REASON_MACHINE if tonal else s[_CHANNEL]
