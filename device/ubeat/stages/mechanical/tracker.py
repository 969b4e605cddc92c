"""Finds beats of any rhythm by a learnt template: a leader speaks, a rival tries another."""

from array import array

import micropython
from micropython import const

from ubeat import backend
from ubeat.stages.mechanical.tracker_match import (
    autocorrelate,
    drop_anchor,
    learn,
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
_FADE_MS = const(3300)
_TEMPLATE_BEATS = const(32)
_STRONG = const(3)
_MARGIN = const(64)
_PROMISE = const(192)
_CONFIRMED = const(7)
_TONAL_SLOPE = const(8)
_TICKS = const(16)
_ONE = const(256)
_NODES = const(16)
_RIVAL_SPEED = const(4)
_MOST_MARKS = const(8)
_SEED_TURNS = const(6)
_FIRST_MS = const(3300)
_EAGER_S = const(10)
_REST_S = const(20)
_STALE_MS = const(3600)
_LEARN_LAG_MS = const(1200)
_FIRST_HEIGHT = const(690)
_HEIGHT_BEATS = const(12)
_ANCHOR_BEATS = const(12)
_SAME_WAVE = const(24)
_FIRST_EVIDENCE = const(2304)
_LIKELY = const(11468)
_TRUSTED = const(26869)
_LONG_AGO_S = const(20)
_LEAST_BELIEF = const(6553)
_LEAST_HEIGHT = const(460)
_STORE_HALVES = const(61)
_DOTS = const(113)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_TAPS = const(4)
_SECOND = const(5)
_HISTORY = const(6)
_SHORTEST = const(8)
_LAG = const(10)
_LATEST = const(11)
_FRAME_US = const(12)
_DELAY_US = const(13)
_MEMORY_HOPS = const(14)
_LOCK = const(17)
_TONAL = const(18)
_SEEN = const(172)
_LEAD = const(174)
_SEEDS = const(175)
_RESTED = const(176)
_UNTRUSTED = const(177)
_CALM = const(178)
_SAID = const(179)
_LOCKED = const(180)
_STREAK = const(181)
_SILENT = const(182)
_FIDUCIAL = const(183)
_CHANNEL = const(184)
_FIRST_HYPOTHESIS = const(188)
_PATTERN = const(0)
_STORE = const(1)
_NORM = const(2)
_BEHIND = const(3)
_CHUNKS = const(4)
_MASS = const(5)
_CHANCE = const(8)
_USUAL = const(9)
_RECENT = const(10)
_EVIDENCE = const(12)
_ORDER = const(13)
_AGE = const(29)
_HEIGHT = const(31)
_GAP = const(32)
_SURE = const(34)
_BELIEF = const(35)
_HYPOTHESIS_WORDS = const(141)
_NODE_WORDS = const(7)
_REPEATS = const(470)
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

    ripe = _LEARN_LAG_MS * _TICKS * s[_SECOND] // 1000
    rank = _NODES
    while rank:
        rank -= 1
        node = h + s[h + _ORDER + rank] * _NODE_WORDS
        over = s[node + _AGE] - ripe
        if s[node + _BELIEF] > _LEAST_BELIEF and s[node + _HEIGHT] and over > 0:
            if over <= _TICKS * frames:
                _count_beat(s, h, extra, node)


@micropython.viper
def _count_beat(s: ptr32, h: int, extra: object, node: int):
    belief = s[node + _BELIEF] >> 7
    mass = s[h + _MASS] + belief
    if mass > _TEMPLATE_BEATS * _ONE:
        mass = _TEMPLATE_BEATS * _ONE
    s[h + _MASS] = mass
    learn(s, h, extra, s[h + _BEHIND] + (s[node + _AGE] + 8 >> 4), (belief << 8) // mass)
    mass = mass + _ONE if mass + _ONE < _HEIGHT_BEATS * _ONE else _HEIGHT_BEATS * _ONE
    usual = s[h + _USUAL] + ((s[node + _HEIGHT] - s[h + _USUAL]) * belief + (mass >> 1)) // mass
    s[h + _USUAL] = usual if usual > _LEAST_HEIGHT else _LEAST_HEIGHT


@micropython.viper
def _seed(s: ptr32, h: int, extra: object):
    back = int(liveliest(s, extra))
    learn(s, h, extra, back, _ONE)
    skipped = (s[_SHORTEST] >> 4) - 1
    begin(s, h, ptr16(extra[3]), _TICKS * skipped)
    s[h + _BEHIND] = back - skipped
    s[h + _CHUNKS] = 0
    s[h + _MASS] = _ONE
    s[h + _USUAL] = _FIRST_HEIGHT
    s[h + _RECENT] = _FIRST_HEIGHT
    s[_SEEDS] = (s[_SEEDS] + 1) % _SEED_TURNS


@micropython.viper
def _merit(s: ptr32, h: int) -> int:
    """The evidence, times the cube of how well the beats match."""
    likeness = s[h + _USUAL] * s[h + _CHANCE] >> 9
    if likeness > 2 * _ONE:
        likeness = 2 * _ONE
    return s[h + _EVIDENCE] * (likeness * likeness * likeness >> 19) >> 4


@micropython.viper
def _review_rival(s: ptr32, flags: int, extra: object):
    """Once it has caught up, a rival takes the lead, goes on learning, or makes way for another."""
    lead = s[_LEAD]
    rival = _BOTH - lead
    if s[rival + _NORM]:
        if s[rival + _BEHIND] > s[_FRAMES]:
            return
        needed = int(_merit(s, lead))
        if s[_LOCKED] and needed > 0:
            needed += (needed >> 8) * _MARGIN
        if s[lead + _NORM] == 0 or int(_merit(s, rival)) > needed:
            lead = rival
            rival = _BOTH - lead
            s[_LEAD] = lead
            s[_LOCKED] = 0
        s[_RESTED] = 0
    eager = 1 if s[_SEEN] <= _EAGER_S * s[_SECOND] else 0
    strong = s[lead + _EVIDENCE] > _STRONG * s[_LOCK] and s[_UNTRUSTED] < 3 * s[_SECOND]
    if s[rival + _NORM] and eager == 0 and 2 * s[rival + _CHUNKS] < 3 * s[_MEMORY_HOPS]:
        promise = int(_merit(s, rival))
        if promise > 0 and promise > (int(_merit(s, lead)) >> 8) * (_ONE if strong else _PROMISE):
            return
    s[rival + _NORM] = 0
    if strong and eager == 0 and s[_RESTED] < _REST_S * s[_SECOND]:
        return
    if 1000 * s[_SEEN] >= _FIRST_MS * s[_SECOND] and flags & _FLAG_FLAT == 0:
        _seed(s, rival, extra)


@micropython.viper
def _is_tonal(s: ptr32, h: int) -> int:
    """A tone's template matches everywhere, and its peaks do not stand out."""
    allowed = s[_TONAL] + ((s[h + _USUAL] - _LEAST_HEIGHT) * _TONAL_SLOPE >> 4)
    return 1 if s[h + _NORM] > 1 and s[h + _CHANCE] > allowed else 0


@micropython.viper
def _judge(s: ptr32, h: int, extra: object):
    memory = s[h + _CHUNKS] if s[h + _CHUNKS] < s[_MEMORY_HOPS] else s[_MEMORY_HOPS]
    needed = s[_LOCK] if s[_LOCKED] else s[_LOCK] + 16 * _FIRST_EVIDENCE // memory
    if int(_is_tonal(s, h)) or s[h + _EVIDENCE] <= needed:
        s[_LOCKED] = 0
    elif s[_LOCKED] == 0:
        s[_LOCKED] = 1
        place_mark(s, h, extra)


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
        if (s[node + _SURE] >> 1) * s[node + _BELIEF] >> 14 > _TRUSTED:
            interval = s[_SAID] - age
            if s[h + _EVIDENCE] > _STRONG * s[_LOCK]:
                s[_STREAK] = _CONFIRMED
            elif s[_UNTRUSTED] >= _EAGER_S * s[_SECOND]:
                s[_STREAK] = 1
            elif s[_STREAK] < _CONFIRMED:
                s[_STREAK] += 1
            s[_UNTRUSTED] = 0
            proven = s[h + _MASS] >= _ANCHOR_BEATS * _ONE and s[h + _EVIDENCE] > 2 * s[_LOCK]
            if proven:
                drop_anchor(s, h, ptr8(extra[1]))
    s[_SAID] = age

    # Noise can hold a weak lock for a while, but seldom gives several trusted intervals.
    if s[_SILENT]:
        interval = 0
    lately = s[_STREAK] == _CONFIRMED and s[_UNTRUSTED] < _EAGER_S * s[_SECOND]
    s[_SILENT] = 0 if lately or s[h + _EVIDENCE] > _STRONG * s[_LOCK] else 1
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
    rank = _NODES
    while rank and m[s[_SINK] + _TABLE_COUNT] < _MOST_MARKS:
        rank -= 1
        node = h + s[h + _ORDER + rank] * _NODE_WORDS
        age = s[node + _AGE] + s[_FIDUCIAL]
        due = age > lag and age < s[_LATEST] and s[_SAID] - age >= s[_SHORTEST]
        if due and s[node + _BELIEF] > _LIKELY and 3 * s[node + _HEIGHT] > s[h + _USUAL]:
            _announce(s, m, node, extra)


@micropython.viper
def _state(s: ptr32, flags: int) -> int:
    if flags & _FLAG_FLAT and s[_UNTRUSTED] > s[_SECOND]:
        return _STATE_NO_SIGNAL
    h = s[_LEAD]
    fresh = s[_STREAK] == _CONFIRMED and 1000 * s[_UNTRUSTED] < _STALE_MS * s[_SECOND]
    following = s[_LOCKED] if fresh else 0
    if flags & _FLAG_LOUD and (following == 0 or 3 * s[h + _RECENT] < 2 * s[h + _USUAL]):
        return _STATE_MOTION
    if following:
        return _STATE_OK
    if int(_is_tonal(s, h)):
        return _STATE_NOISY
    if s[_CALM] < _EAGER_S * s[_SECOND]:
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
    turns = _RIVAL_SPEED + 1 if s[_SEEN] <= _EAGER_S * s[_SECOND] else _RIVAL_SPEED
    while turns:
        _advance(s, _BOTH - h, extra)
        turns -= 1
    m[s[_SINK] + _TABLE_COUNT] = 0
    if s[h + _NORM]:
        _judge(s, h, extra)
    if s[_LOCKED]:
        _speak(s, m, extra)
    state = int(_state(s, flags))
    tonal = int(_is_tonal(s, h)) if state == _STATE_NOISY else 0
    m[s[_SINK] + _TABLE_STATE] = state
    m[s[_SINK] + _TABLE_RATE] = 0 - _REASON_MACHINE if tonal else s[_CHANNEL]
