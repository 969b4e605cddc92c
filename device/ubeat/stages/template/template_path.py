"""The `template` stage's best chain of beats through a hypothesis's peaks.

Node number `i` lies in slot `i & 63` of a ring.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: template
_NODE_TIME = const(0)
_NODE_TOTAL = const(1)
_NODE_SCORE = const(2)
_NODE_BACK = const(3)
_NODE_PACE = const(4)
_NODE_COST = const(5)
_NODE_WORDS = const(6)
_SLOTS = const(64)
_FRAMES = const(4)
_SECOND = const(6)
_SHORTEST = const(8)
_LONGEST = const(9)
_LAG = const(10)
_LEAD = const(23)
_PERIOD = const(27)
_CLARITY = const(28)
_WEAK = const(32)
_NODES = const(1)
_POSITION = const(2)
_LAST = const(3)
_BACKGROUND = const(9)
_HIGHEST = const(11)
_TOP = const(12)
_BEATS = const(13)
_MEAN = const(14)
_RECENT = const(15)
_INTERVAL = const(18)
_RING = const(19)
# End of declared

_BANDS = const(4)
_COST_CAP = const(950)
_UNMISTAKABLE = const(1200)
_OLDEST_TIME = const(-(1 << 16))


@micropython.viper
def rebase(s: ptr32, h: int):
    """Move times back by one hop, and count totals from the best, so that neither grows."""
    nodes = s[h + _NODES]
    if nodes == 0:
        return
    if nodes >= 2 * _SLOTS:
        s[h + _NODES] = _SLOTS + (nodes & (_SLOTS - 1))
    hop = 16 * s[_FRAMES]
    top = s[h + _TOP]
    s[h + _TOP] = 0
    s[h + _POSITION] -= s[_FRAMES]
    if s[h + _LAST] > _OLDEST_TIME:
        s[h + _LAST] -= hop
    node = h + _RING
    end = node + (nodes if nodes < _SLOTS else _SLOTS) * _NODE_WORDS
    while node < end:
        if s[node + _NODE_TIME] > _OLDEST_TIME:
            s[node + _NODE_TIME] -= hop
        s[node + _NODE_TOTAL] -= top
        node += _NODE_WORDS


@micropython.viper
def append(s: ptr32, h: int, time: int, total: int, score: int) -> int:
    """A new node that starts a path, until the caller links it."""
    node = h + _RING + (s[h + _NODES] & (_SLOTS - 1)) * _NODE_WORDS
    s[h + _NODES] += 1
    s[node + _NODE_TIME] = time
    s[node + _NODE_TOTAL] = total
    s[node + _NODE_SCORE] = score
    s[node + _NODE_BACK] = 0
    s[node + _NODE_PACE] = 0
    s[node + _NODE_COST] = _COST_CAP
    return node


@micropython.viper
def _usual_score(s: ptr32, h: int) -> int:
    if s[h + _BEATS] >= 2:
        decline = s[h + _MEAN] - s[h + _RECENT]
        return s[h + _MEAN] - (decline >> 2 if decline > 0 else 0)
    usual = 5 * s[h + _BACKGROUND] >> 5
    if usual > 1200:
        usual = 1200
    return usual if usual > s[h + _HIGHEST] else s[h + _HIGHEST]


@micropython.viper
def _straying_cost(s: ptr32, h: int, gap: int) -> int:
    period = s[h + _INTERVAL] if s[h + _BEATS] >= 6 else s[_PERIOD]
    pull = 512 if s[h + _BEATS] >= 6 else 8 * s[_CLARITY]
    off = 3 * ((gap - period if gap > period else period - gap) - (period >> 4))
    if off <= 0:
        return 0
    if off > period:
        return pull
    return pull * ((off << 10) // (period + 1)) >> 10


@micropython.viper
def add_peak(s: ptr32, h: int, time: int, score: int):
    """Give a peak one node for each band of intervals by which a good path reaches it."""
    if score > s[h + _HIGHEST]:
        s[h + _HIGHEST] = score
    share = (score << 10) // (int(_usual_score(s, h)) + 1)
    if share < 160:
        return
    reward = (440 if share < 440 else share if share < 2048 else 2048) - 484
    if s[h + _BEATS] >= 6 and share > 850 and 4 * score > s[h + _BACKGROUND]:
        reward += _UNMISTAKABLE
    known = s[h + _NODES]
    oldest = known - _SLOTS + _BANDS if known > _SLOTS - _BANDS else 0
    i = known - 1
    newest_time = s[h + _RING + (i & (_SLOTS - 1)) * _NODE_WORDS + _NODE_TIME]
    edge = 7 * s[_SECOND]
    band = 0
    while band < _BANDS:
        stiffness = 2200 * 512 // (edge // 3 + 7 * s[_SECOND])
        widest = edge if edge < s[_LONGEST] else s[_LONGEST]
        best = -1
        best_total = s[h + _TOP] - 1400 - reward
        best_cost = 0
        while i >= oldest:
            node = h + _RING + (i & (_SLOTS - 1)) * _NODE_WORDS
            gap = time - s[node + _NODE_TIME]
            if gap > widest:
                break
            if s[node + _NODE_TOTAL] > best_total and gap >= s[_SHORTEST]:
                pace = s[node + _NODE_PACE]
                cost = (gap - pace if gap > pace else pace - gap) * stiffness >> 9 if pace else 128
                if cost > _COST_CAP:
                    cost = _COST_CAP
                total = s[node + _NODE_TOTAL] - cost
                if total > best_total:
                    total -= int(_straying_cost(s, h, gap))
                    if total > best_total:
                        best = i
                        best_total = total
                        best_cost = cost
            i -= 1
        if best >= 0:
            node = h + _RING + (best & (_SLOTS - 1)) * _NODE_WORDS
            gap = time - s[node + _NODE_TIME]
            pace = s[node + _NODE_PACE]
            node = int(append(s, h, time, best_total + reward, score))
            s[node + _NODE_PACE] = pace + ((gap - pace) * 3 >> 2) if pace else gap
            s[node + _NODE_BACK] = s[h + _NODES] - 1 - best
            s[node + _NODE_COST] = best_cost
        edge += edge * 11 >> 4
        band += 1
    if s[h + _NODES] == known and time - newest_time > s[_LONGEST] - s[_SHORTEST]:
        append(s, h, time, s[h + _TOP] + reward - 288, score)


@micropython.viper
def find_head(s: ptr32, h: int) -> int:
    """The number of the best path's newest node, or -1."""
    head = -1
    head_total = 0
    head_score = 0
    i = s[h + _NODES] - 1
    while i >= 0 and i >= s[h + _NODES] - _SLOTS:
        node = h + _RING + (i & (_SLOTS - 1)) * _NODE_WORDS
        age = 16 * s[h + _POSITION] - s[node + _NODE_TIME]
        if age > s[_LAG] + 16 * s[_FRAMES]:
            break
        total = s[node + _NODE_TOTAL]
        if head < 0 or total > s[h + _TOP]:
            s[h + _TOP] = total
        overdue = age - s[node + _NODE_PACE]
        if overdue > 0 and (head < 0 or total > head_total):
            cost = overdue * 137 // s[_SECOND]
            total -= cost if cost < _COST_CAP else _COST_CAP
        if head < 0 or total > head_total:
            head = i
            head_total = total
            head_score = s[node + _NODE_SCORE]
        i -= 1
    if h == s[_LEAD]:
        s[_WEAK] = 1 if head < 0 or 3 * head_score < 2 * s[h + _MEAN] else 0
    return head


@micropython.viper
def next_beat(s: ptr32, h: int, i: int) -> int:
    """Twice the oldest new node on the way to number `i`, plus 1 if the last beat leads to it."""
    earliest = 16 * s[h + _POSITION] - s[_LAG] - 32 * s[_FRAMES]
    if earliest < s[h + _LAST] + s[_SHORTEST]:
        earliest = s[h + _LAST] + s[_SHORTEST]
    chosen = 0
    while i >= 0 and i >= s[h + _NODES] - _SLOTS:
        node = h + _RING + (i & (_SLOTS - 1)) * _NODE_WORDS
        if s[node + _NODE_TIME] < earliest:
            return 2 * chosen + (1 if chosen and s[node + _NODE_TIME] == s[h + _LAST] else 0)
        chosen = node
        if s[node + _NODE_BACK] == 0:
            break
        i -= s[node + _NODE_BACK]
    return 2 * chosen
