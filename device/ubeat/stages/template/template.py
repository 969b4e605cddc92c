"""Finds beats with a template that it learns itself: a leader speaks, a rival tries another.

Times count from the oldest frame in the history, so each hop moves all of them back.
"""

from array import array

import micropython
from micropython import const

from ubeat import backend
from ubeat.stages.template.template_evidence import announce, count_beat, takes_over, wants_rival
from ubeat.stages.template.template_path import add_peak, append, find_head, next_beat, rebase
from ubeat.stages.template.template_shape import (
    learn,
    liveliest_end,
    peak,
    place_beat,
    remember,
    scan,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: template
_FLAG_FLAT = const(2)
_FLAG_FINAL = const(8)
_FLAG_LOUD = const(16)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NO_SIGNAL = const(3)
_STATE_NOISY = const(5)
_BUS_FLAGS = const(0)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_GUIDE_LAG = const(0)
_GUIDE_CLARITY = const(1)
_NODE_TIME = const(0)
_NODE_SCORE = const(2)
_NODE_COST = const(5)
_DOTS = const(7)
_SINK = const(1)
_GUIDE = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_TAPS = const(5)
_SECOND = const(6)
_HISTORY = const(7)
_SHORTEST = const(8)
_LONGEST = const(9)
_LAG = const(10)
_SPEED = const(13)
_NOW = const(21)
_LEAD = const(23)
_SEEDS = const(24)
_SAID = const(25)
_BLIND_UNTIL = const(26)
_PERIOD = const(27)
_CLARITY = const(28)
_LOCKED = const(29)
_SETTLED = const(30)
_LINKED = const(31)
_WEAK = const(32)
_CALM = const(33)
_FIRST_TIMERS = const(34)
_GRACE = const(34)
_FRESH = const(35)
_LOUD = const(36)
_TIMERS_WORDS = const(3)
_FIRST_HYPOTHESIS = const(37)
_PATTERN = const(0)
_NODES = const(1)
_POSITION = const(2)
_LAST = const(3)
_WAVE = const(7)
_FIDUCIAL = const(8)
_BEATS = const(13)
_MEAN = const(14)
_RECENT = const(15)
_INTERVAL = const(18)
_RING = const(19)
_HYPOTHESIS_WORDS = const(403)
# End of declared

_COST_CAP = const(950)
_OLDEST_TIME = const(-(1 << 16))
_BOTH = const(2 * _FIRST_HYPOTHESIS + _HYPOTHESIS_WORDS)


def setup(s: ptr32) -> tuple:
    """The bytes hold the history, its start once more, and each shape's high and low bytes."""
    terms = s[_TAPS] * s[_CHANNELS]
    shapes = (s[_HISTORY] + s[_FRAMES]) * s[_CHANNELS] + terms
    s[_LEAD] = _FIRST_HYPOTHESIS
    s[_FIRST_HYPOTHESIS + _PATTERN] = shapes
    s[_FIRST_HYPOTHESIS + _HYPOTHESIS_WORDS + _PATTERN] = shapes + 2 * terms
    job = array("i", range(_DOTS + 2 + s[_FRAMES]))
    return backend.load("correlate").correlate, bytearray(shapes + 4 * terms), job


@micropython.viper
def _pass_time(s: ptr32, flags: int):
    frames = s[_FRAMES]
    if s[_NOW] < s[_HISTORY]:
        s[_NOW] += frames
    if s[_CALM] < 16 * s[_SECOND]:
        s[_CALM] += frames
    if s[_SAID] > _OLDEST_TIME:
        s[_SAID] -= 16 * frames
    if flags & (_FLAG_FLAT | _FLAG_FINAL) == _FLAG_FLAT:
        s[_BLIND_UNTIL] = 16 * s[_HISTORY] + 36 * s[_SECOND]
    elif s[_BLIND_UNTIL] > 0:
        s[_BLIND_UNTIL] -= 16 * frames
    timer = _FIRST_TIMERS
    while timer <= _FIRST_TIMERS + _TIMERS_WORDS - 1:
        s[timer + 0] = s[timer + 0] - frames if s[timer + 0] > frames else 0
        timer += 1
    if flags & _FLAG_LOUD:
        s[_LOUD] = 2 * s[_SECOND]
    if flags & (_FLAG_LOUD | _FLAG_FLAT):
        s[_CALM] = 0


@micropython.viper
def _take_lead(s: ptr32, m: ptr32, h: int):
    s[_LEAD] = h
    off = s[h + _LAST] - s[h + _FIDUCIAL] - s[_SAID]
    if s[_LINKED] and off <= 16 and off >= -16:
        return
    s[_LOCKED] = 0
    s[_LINKED] = 0
    s[_SETTLED] = 0
    s[_GRACE] = 0
    if 16 * s[_HISTORY] - s[h + _LAST] <= s[_LAG] + 16 * s[_FRAMES]:
        announce(s, m, h, s[h + _RECENT], 1024, 0)


@micropython.viper
def _replace_rival(s: ptr32, m: ptr32, extra: object):
    h = _BOTH - s[_LEAD]
    if s[h + _NODES] and int(takes_over(s, s[_LEAD], h)):
        _take_lead(s, m, h)
        h = _BOTH - h
    field = _NODES
    while field < _RING:
        s[h + field] = 0
        field += 1
    if m[_BUS_FLAGS] & _FLAG_FLAT or int(wants_rival(s, s[_LEAD])) == 0:
        return
    end = int(liveliest_end(s, extra))
    learn(s, h, extra, end, 1)
    place_beat(s, h, extra, 1)
    append(s, h, 16 * end, 0, 0)
    s[h + _LAST] = 16 * end
    s[h + _POSITION] = end + (s[_SHORTEST] >> 4) - 2
    # Only the count up to 5, and then its remainder by 6, matter.
    s[_SEEDS] = s[_SEEDS] + 1 if s[_SEEDS] < 11 else 6


@micropython.viper
def _commit(s: ptr32, m: ptr32, h: int, node: int, joined: int, extra: object):
    leads = 1 if h == s[_LEAD] else 0
    time = s[node + _NODE_TIME]
    cost = s[node + _NODE_COST]
    share = (s[node + _NODE_SCORE] << 10) // (s[h + _MEAN] + 1)
    expected = joined if 2 * (time - s[h + _LAST]) < 3 * s[h + _INTERVAL] else 0
    regular = joined if share >= 512 and (expected or s[h + _BEATS] < 8) else 0
    count_beat(s, h, node, cost if joined else _COST_CAP, share, regular)
    if leads:
        weaker = share if share < s[_LINKED] else s[_LINKED]
        plausible = expected if 2 * cost < weaker or (share > 950 and weaker > 600) else 0
        announce(s, m, h, s[node + _NODE_SCORE], share, plausible)
    end = (time + 8) >> 4
    if share > 400 and end >= s[_TAPS] and (leads == 0 or s[_LOCKED] or s[_GRACE] == 0):
        beats = s[h + _BEATS] + 1 if s[h + _BEATS] < 16 else 16
        learn(s, h, extra, end, beats)
        if int(place_beat(s, h, extra, 0 if leads and s[_SETTLED] else 1)):
            s[_LINKED] = 0


@micropython.viper
def _advance(s: ptr32, m: ptr32, h: int, extra: object):
    start = s[h + _POSITION]
    frames = s[_HISTORY] - start
    if frames > s[_FRAMES]:
        frames = s[_FRAMES]
    scan(s, h, extra, frames)
    words = ptr32(extra[2])
    k = 0
    while k < frames:
        at = words[_DOTS + 1 + k]
        if at > 0 and words[_DOTS + k] <= at and at > words[_DOTS + 2 + k]:
            found = int(peak(s, h, extra, start, k))
            add_peak(s, h, 16 * (start + k) + (found & 15) - 8, found >> 4)
        k += 1

    silence = 16 * s[h + _POSITION] - s[h + _LAST]
    if silence > s[_LAG] + s[_LONGEST] + 32 * s[_FRAMES] and s[_LOUD] == 0:
        s[h + _RECENT] -= s[h + _RECENT] >> 3
        s[h + _MEAN] -= s[h + _MEAN] >> 5
    head = int(find_head(s, h))
    while True:
        found = int(next_beat(s, h, head))
        wait = 22 * s[_SECOND] if s[h + _BEATS] < 8 else s[_LAG]
        if h == s[_LEAD] and m[_BUS_FLAGS] & _FLAG_FINAL:
            wait = 0
        if found == 0 or 16 * s[h + _POSITION] - s[(found >> 1) + _NODE_TIME] < wait:
            return
        _commit(s, m, h, found >> 1, found & 1, extra)


@micropython.viper
def _catch_up(s: ptr32, m: ptr32, h: int, extra: object):
    chunks = s[_SPEED]
    if s[_CALM] >= 16 * s[_SECOND] and chunks > 3:
        chunks = 3 if s[_FRESH] else 4
    while chunks and s[h + _NODES] and s[h + _POSITION] < s[_HISTORY]:
        _advance(s, m, h, extra)
        chunks -= 1


@micropython.viper
def _state(s: ptr32, flags: int) -> int:
    following = s[_FRESH] if s[_LOCKED] else 0
    if flags & _FLAG_FLAT and s[_FRESH] < 3 * s[_SECOND]:
        return _STATE_NO_SIGNAL
    if s[_LOUD] and (s[_WEAK] or following == 0):
        return _STATE_MOTION
    if following:
        return _STATE_OK
    if s[_CALM] < 12 * s[_SECOND]:
        return _STATE_LEARNING
    return _STATE_NOISY if s[_LOCKED] else _STATE_NO_SIGNAL


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    flags = m[_BUS_FLAGS]
    remember(s, m, extra)
    _pass_time(s, flags)
    rebase(s, _FIRST_HYPOTHESIS)
    rebase(s, _FIRST_HYPOTHESIS + _HYPOTHESIS_WORDS)
    if s[_GUIDE]:
        clarity = m[s[_GUIDE] + _GUIDE_CLARITY] - 120
        s[_PERIOD] = 16 * m[s[_GUIDE] + _GUIDE_LAG]
        s[_CLARITY] = 0 if clarity < 0 else clarity if clarity < 128 else 128
    m[s[_SINK] + _TABLE_COUNT] = 0

    rival = _BOTH - s[_LEAD]
    caught_up = s[rival + _NODES] == 0 or s[rival + _POSITION] == s[_HISTORY] - s[_FRAMES]
    if caught_up and 4 * s[_NOW] >= 17 * s[_SECOND]:
        _replace_rival(s, m, extra)
    _catch_up(s, m, s[_LEAD], extra)
    _catch_up(s, m, _BOTH - s[_LEAD], extra)
    m[s[_SINK] + _TABLE_STATE] = int(_state(s, flags))
    m[s[_SINK] + _TABLE_RATE] = s[s[_LEAD] + _WAVE] % s[_CHANNELS]
