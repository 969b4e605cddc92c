"""The best chain of beats through a hypothesis's peaks, by dynamic programming."""

from numba.extending import register_jitable

from microbeat.design.template.template import Params
from microbeat.reference.template.template_records import ONE, Record, Records

# Declared: template
_SLOTS = 64
# End of declared

COST_CAP = 950
_BANDS = 4
_UNMISTAKABLE = 1200


@register_jitable
def append(h: Record, nodes: Records, time: int, total: int, score: int) -> Record:
    """A new node that starts a path, until the caller links it."""
    node = nodes[h.nodes]
    node.time, node.total, node.score = time, total, score
    node.back, node.interval, node.cost = 0, 0, COST_CAP
    h.nodes += 1
    return node


@register_jitable
def add_peak(p: Params, t: Record, h: Record, nodes: Records, time: int, score: int) -> None:
    """Give a peak one node for each band of intervals by which a good path reaches it."""
    h.highest = max(h.highest, score)
    if h.beats >= 2:
        usual = h.mean_score - max(h.mean_score - h.recent, 0) // 4
    else:
        usual = max(h.highest, min(5 * h.background // 32, 1200))
    share = score * ONE // (usual + 1)
    if share < 160:
        return
    reward = min(max(share, 440), 2 * ONE) - 484
    if h.beats >= 6 and share > 850 and 4 * score > h.background:
        reward += _UNMISTAKABLE
    period, pull = (h.interval, 512) if h.beats >= 6 else (t.period, 8 * t.clarity)

    if h.nodes > len(nodes) - _BANDS:
        for i in range(_SLOTS):
            nodes[i] = nodes[h.nodes - _SLOTS + i]
        h.nodes = _SLOTS
    known = h.nodes
    below, edge = p.shortest - 1, 7 * p.second
    for _ in range(_BANDS):
        stiffness = 2200 * 512 // (edge // 3 + 7 * p.second)
        best, best_total, best_cost = -1, 0, 0
        for i in range(known - 1, max(known - _SLOTS + _BANDS, 0) - 1, -1):
            gap = time - nodes[i].time
            if gap > min(edge, p.longest):
                break
            if gap > below:
                cost = min(abs(gap - nodes[i].interval) * stiffness // 512, COST_CAP)
                cost = cost if nodes[i].interval else 128
                off = max(abs(gap - period) - period // 16, 0) * 3 * ONE // (period + 1)
                total = nodes[i].total - cost - pull * min(off, ONE) // ONE + reward
                if best < 0 or total > best_total:
                    best, best_total, best_cost = i, total, cost
        if best >= 0 and best_total > h.top - 1400:
            node = append(h, nodes, time, best_total, score)
            gap, earlier = time - nodes[best].time, nodes[best].interval
            node.interval = earlier + (gap - earlier) * 3 // 4 if earlier else gap
            node.back, node.cost = h.nodes - 1 - best, best_cost
        below, edge = edge, edge + edge * 11 // 16
    if h.nodes == known and time - nodes[known - 1].time > p.longest - p.shortest:
        append(h, nodes, time, h.top + reward - 288, score)


@register_jitable
def find_head(p: Params, h: Record, nodes: Records) -> int:
    """The index of the best path's newest node, or -1."""
    head, head_total = -1, 0
    for i in range(h.nodes - 1, max(h.nodes - _SLOTS, 0) - 1, -1):
        age = 16 * h.position - nodes[i].time
        if age > p.lag + 16 * p.frames:
            break
        h.top = nodes[i].total if head < 0 else max(h.top, nodes[i].total)
        total = nodes[i].total - min(max(age - nodes[i].interval, 0) * 137 // p.second, COST_CAP)
        if head < 0 or total > head_total:
            head, head_total = i, total
    return head


@register_jitable
def next_beat(p: Params, h: Record, nodes: Records, head: int) -> tuple[int, bool]:
    """The oldest new beat on the way to `head`, or -1, and whether the last beat leads to it."""
    earliest = max(h.last + p.shortest, 16 * h.position - p.lag - 32 * p.frames)
    chosen, i = -1, head
    while i >= max(h.nodes - _SLOTS, 0) and i != chosen:
        if nodes[i].time < earliest:
            return chosen, nodes[i].time == h.last
        chosen, i = i, i - nodes[i].back
    return chosen, False
