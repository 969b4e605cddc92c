"""How far a `template` hypothesis can be believed, and what it may therefore say."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: template
_KIND_BEAT = const(1)
_TABLE_COUNT = const(0)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_QUALITY = const(3)
_MARK_CHANNEL = const(4)
_MARK_WORDS = const(9)
_NODE_TIME = const(0)
_NODE_SCORE = const(2)
_SINK = const(1)
_GUIDE = const(2)
_CHANNELS = const(3)
_SECOND = const(6)
_HISTORY = const(7)
_SHORTEST = const(8)
_LONGEST = const(9)
_FRAME_US = const(11)
_DELAY_US = const(12)
_EVIDENCE_BEATS = const(14)
_JITTER_WEIGHT = const(15)
_LOCK = const(16)
_UNLOCK = const(17)
_STRONG = const(18)
_SPEAK = const(19)
_TRUST = const(20)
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
_CALM = const(33)
_GRACE = const(34)
_FRESH = const(35)
_LOUD = const(36)
_NODES = const(1)
_LAST = const(3)
_WAVE = const(7)
_FIDUCIAL = const(8)
_BACKGROUND = const(9)
_BEATS = const(13)
_MEAN = const(14)
_RECENT = const(15)
_SPREAD = const(16)
_JITTER = const(17)
_INTERVAL = const(18)
# End of declared

_EXCELLENT = const(1200)


@micropython.viper
def _support(s: ptr32, h: int) -> int:
    interval = s[h + _INTERVAL]
    off = interval - s[_PERIOD] if interval > s[_PERIOD] else s[_PERIOD] - interval
    if s[_CLARITY] and off < s[_PERIOD] >> 3:
        return 5 * s[_CLARITY]
    off = 2 * interval - s[_PERIOD]
    if s[_CLARITY] and (off if off > 0 else 0 - off) < s[_PERIOD] >> 3:
        if s[h + _MEAN] > _EXCELLENT:
            return 0
    if s[_GUIDE] == 0:
        return -600 if interval < 6 * s[_SECOND] else 0
    if interval < 8 * s[_SECOND] or interval > 22 * s[_SECOND]:
        return -800 - 2 * s[_CLARITY]
    return 0 - 2 * s[_CLARITY]


@micropython.viper
def _steadied(s: ptr32, h: int, score: int) -> int:
    return score * (1024 - (s[h + _JITTER] * s[_JITTER_WEIGHT] >> 10)) >> 10


@micropython.viper
def _unevenness(s: ptr32, h: int) -> int:
    excess = s[h + _SPREAD] - (5 * s[h + _MEAN] >> 4)
    return excess if excess > 0 else 0


@micropython.viper
def _evidence(s: ptr32, h: int, lenient: int) -> int:
    if s[h + _BEATS] < 3:
        return 0
    mean = s[h + _MEAN] if lenient else s[h + _MEAN] - int(_unevenness(s, h))
    contrast = (int(_steadied(s, h, mean)) << 10) // ((s[h + _BACKGROUND] >> 4) + 1)
    clean = 2 * (s[h + _MEAN] - 850)
    if clean > 0:
        contrast += clean if clean < 400 else 400
    return contrast - 2048 // (s[h + _BEATS] + 1) + int(_support(s, h))


@micropython.viper
def takes_over(s: ptr32, leader: int, rival: int) -> int:
    claim = int(_evidence(s, rival, 0))
    if s[leader + _NODES] == 0:
        return 1
    if claim <= s[_LOCK] and (s[_LOCKED] or s[_GRACE]):
        return 0
    mean = s[leader + _MEAN]
    interval = s[leader + _INTERVAL]
    off = s[rival + _INTERVAL] - interval
    if 3 * off + interval < 0 and claim > s[_LOCK] and s[rival + _MEAN] > _EXCELLENT:
        if s[rival + _MEAN] > mean - (mean >> 3):
            return 1
    if 2 * off > interval and s[leader + _BEATS] >= 3 and mean > 1100:
        if 4 * s[rival + _MEAN] < 5 * mean:
            return 0
    if s[_LOCKED] == 0:
        return 1 if claim > int(_evidence(s, leader, 0)) else 0
    support = int(_support(s, rival))
    if support < 0 and support < int(_support(s, leader)):
        return 0
    same_rate = s[_SETTLED] if (off if off > 0 else 0 - off) <= interval >> 2 else 0
    held = int(_steadied(s, leader, mean if mean < s[leader + _RECENT] else s[leader + _RECENT]))
    held += held >> 2 if same_rate else held >> 3
    return 1 if int(_steadied(s, rival, s[rival + _MEAN])) > held else 0


@micropython.viper
def wants_rival(s: ptr32, leader: int) -> int:
    if s[_SEEDS] < 5 or s[_FRESH] == 0 or 4 * s[leader + _RECENT] < 3 * s[leader + _MEAN]:
        return 1
    if s[_CLARITY] and int(_support(s, leader)) < 0:
        return 1
    return 1 if int(_evidence(s, leader, 0)) < s[_STRONG] else 0


@micropython.viper
def count_beat(s: ptr32, h: int, node: int, cost: int, share: int, regular: int):
    """Fold a beat into the running means. A locked leader's poor one in movement counts less."""
    score = s[node + _NODE_SCORE]
    if s[h + _BEATS] < 2 * s[_EVIDENCE_BEATS]:
        s[h + _BEATS] += 1
    beats = s[h + _BEATS]
    memory = beats if beats < s[_EVIDENCE_BEATS] else s[_EVIDENCE_BEATS]
    excused = s[_LOUD] if h == s[_LEAD] and s[_LOCKED] else 0
    if excused and score < s[h + _MEAN]:
        memory *= 3
    elif s[h + _RECENT] << 10 < s[h + _MEAN] * 550 and memory > 4:
        memory = 4
    off = score - s[h + _MEAN]
    if beats > 2 and excused == 0:
        change = (off if off > 0 else 0 - off) - s[h + _SPREAD]
        s[h + _SPREAD] += change // (memory if memory < 16 else 16)
    s[h + _MEAN] += (off + (memory >> 1)) // memory
    s[h + _RECENT] += (score - s[h + _RECENT]) // (beats if beats < 3 else 3)
    if beats > 1:
        s[h + _JITTER] += (cost - s[h + _JITTER] + (memory >> 1)) // memory
    if regular or beats <= 4:
        gap = s[node + _NODE_TIME] - s[h + _LAST]
        if gap > s[_LONGEST]:
            gap = s[_LONGEST]
        memory = 4 if share > 950 else 12
        s[h + _INTERVAL] += (gap - s[h + _INTERVAL]) // (beats if beats < memory else memory)
    s[h + _LAST] = s[node + _NODE_TIME]


@micropython.viper
def announce(s: ptr32, m: ptr32, h: int, score: int, share: int, plausible: int):
    """Update the lock after the leader's last beat, and write its mark if it is to be said."""
    linked = s[_LINKED]
    s[_LINKED] = 0
    s[_LOCKED] = 0
    needed = s[_UNLOCK] if s[_GRACE] else s[_LOCK]
    if 2 * s[_NOW] < 11 * s[_SECOND] or s[h + _INTERVAL] >= 29 * s[_SECOND]:
        return
    if int(_evidence(s, h, s[_GRACE] if s[_CALM] <= 4 * s[_SECOND] else 0)) <= needed:
        return
    s[_LOCKED] = 1
    s[_SETTLED] = 1
    s[_GRACE] = 10 * s[_SECOND]
    time = s[h + _LAST] - s[h + _FIDUCIAL]
    background = (s[h + _BACKGROUND] >> 4) + 1
    lately = (s[h + _RECENT] << 10) // background + int(_support(s, h))
    doubt = (int(_unevenness(s, h)) << 10) // background
    if time - s[_SAID] < s[_SHORTEST] or (lately - doubt <= s[_SPEAK] and s[_LOUD] == 0):
        return
    mark = s[_SINK] + _TABLE_ROWS + m[s[_SINK] + _TABLE_COUNT] * _MARK_WORDS
    m[s[_SINK] + _TABLE_COUNT] += 1
    word = 0
    while word < _MARK_WORDS:
        m[mark + word] = 0
        word += 1
    m[mark + _MARK_KIND] = _KIND_BEAT
    m[mark + _MARK_AGE_US] = ((16 * s[_HISTORY] - time) * s[_FRAME_US] >> 4) + s[_DELAY_US]
    if share > 288 and lately > s[_TRUST] and s[h + _LAST] >= s[_BLIND_UNTIL]:
        s[_LINKED] = share
        if linked and plausible:
            m[mark + _MARK_VALUE_US] = (time - s[_SAID]) * s[_FRAME_US] >> 4
            s[_FRESH] = 4 * s[_SECOND]
    quality = (score - background) * 40 // background
    m[mark + _MARK_QUALITY] = 0 if quality < 0 else quality if quality < 100 else 100
    m[mark + _MARK_CHANNEL] = s[h + _WAVE] % s[_CHANNELS]
    s[_SAID] = time
