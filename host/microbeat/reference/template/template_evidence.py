"""How far a hypothesis can be believed, and what it may therefore say."""

from numba.extending import register_jitable

from microbeat.design.template.template import Params
from microbeat.reference.bus import AGE_US, BEAT, CHANNEL, KIND, QUALITY, VALUE_US, Words
from microbeat.reference.template.template_records import ONE, Record

# Every other peak of a doubled rate is an echo, and no echo scores this.
_EXCELLENT = 1200


@register_jitable
def support(p: Params, t: Record, h: Record) -> int:
    """What its rate adds to a hypothesis's evidence, or takes from it."""
    if t.clarity and abs(h.interval - t.period) < t.period // 8:
        return 5 * t.clarity
    if t.clarity and abs(2 * h.interval - t.period) < t.period // 8 and h.mean_score > _EXCELLENT:
        return 0
    if not p.guide:
        return -600 * (h.interval < 6 * p.second)
    return -2 * t.clarity - 800 * (not 8 * p.second <= h.interval <= 22 * p.second)


@register_jitable
def steadied(p: Params, h: Record, score: int) -> int:
    """A score less the share that an unsteady rhythm costs."""
    return score * (ONE - h.jitter * p.jitter_weight // ONE) // ONE


@register_jitable
def unevenness(h: Record) -> int:
    return max(h.spread - 5 * h.mean_score // 16, 0)


@register_jitable
def evidence(p: Params, t: Record, h: Record, lenient: bool = False) -> int:
    if h.beats < 3:
        return 0
    mean = h.mean_score if lenient else h.mean_score - unevenness(h)
    contrast = steadied(p, h, mean) * ONE // (h.background // 16 + 1)
    clean = min(2 * max(h.mean_score - 850, 0), 400)
    return contrast + clean - 2 * ONE // (h.beats + 1) + support(p, t, h)


@register_jitable
def in_grace(p: Params, t: Record) -> bool:
    return t.now - t.locked_at < 10 * p.second


@register_jitable
def is_loud(p: Params, t: Record) -> bool:
    return t.now - t.loud_at < 2 * p.second


@register_jitable
def is_fresh(p: Params, t: Record) -> bool:
    return t.now - t.trusted_at < 4 * p.second


@register_jitable
def takes_over(p: Params, t: Record, leader: Record, rival: Record) -> bool:
    claim = evidence(p, t, rival)
    faster, slower = (
        3 * rival.interval < 2 * leader.interval,
        2 * rival.interval > 3 * leader.interval,
    )
    if (
        faster
        and claim > p.lock
        and rival.mean_score > max(_EXCELLENT, leader.mean_score - leader.mean_score // 8)
    ):
        return True
    if (
        slower
        and leader.beats >= 3
        and leader.mean_score > 1100
        and 4 * rival.mean_score < 5 * leader.mean_score
    ):
        return False
    if not t.locked:
        beats_leader = claim > evidence(p, t, leader) and (claim > p.lock or not in_grace(p, t))
        return leader.position == 0 or beats_leader
    same_rate = t.settled and abs(rival.interval - leader.interval) <= leader.interval // 4
    held = steadied(p, leader, min(leader.mean_score, leader.recent))
    return (
        claim > p.lock
        and support(p, t, rival) >= min(support(p, t, leader), 0)
        and steadied(p, rival, rival.mean_score) > held + held // (4 if same_rate else 8)
    )


@register_jitable
def wants_rival(p: Params, t: Record, leader: Record) -> bool:
    return (
        t.seeds < 5
        or evidence(p, t, leader) < p.strong
        or 4 * leader.recent < 3 * leader.mean_score
        or (t.clarity > 0 and support(p, t, leader) < 0)
        or not is_fresh(p, t)
    )


@register_jitable
def count_beat(
    p: Params, h: Record, node: Record, cost: int, share: int, excused: bool, regular: bool
) -> None:
    """Fold a beat into the running means. An `excused` poor one counts for less."""
    h.beats = min(h.beats + 1, 2 * p.evidence_beats)
    memory = min(h.beats, p.evidence_beats)
    if excused and node.score < h.mean_score:
        memory *= 3
    elif h.recent * ONE < h.mean_score * 550:
        memory = min(memory, 4)
    if h.beats > 2 and not excused:
        h.spread += (abs(node.score - h.mean_score) - h.spread) // min(memory, 16)
    h.mean_score += (node.score - h.mean_score + memory // 2) // memory
    h.recent += (node.score - h.recent) // min(h.beats, 3)
    if h.beats > 1:
        h.jitter += (cost - h.jitter + memory // 2) // memory
    if regular or h.beats <= 4:
        gap = min(node.time - h.last, p.longest)
        h.interval += (gap - h.interval) // min(h.beats, 4 if share > 950 else 12)
    h.last = node.time


@register_jitable
def announce(
    p: Params, t: Record, h: Record, score: int, share: int, plausible: bool, mark: Words
) -> bool:
    """Update the lock after the leader's last beat, and fill `mark` if it is to be said."""
    needed = p.unlock if in_grace(p, t) else p.lock
    lenient = in_grace(p, t) and t.now - t.upset_at <= 4 * p.second
    possible = 2 * t.now >= 11 * p.second and h.interval < 29 * p.second
    t.locked = possible and evidence(p, t, h, lenient) > needed
    if t.locked:
        t.locked_at, t.settled = t.now, 1
    time = h.last - h.fiducial
    background = h.background // 16 + 1
    lately = h.recent * ONE // background + support(p, t, h)
    linked, t.linked = t.linked, 0
    worth_saying = lately - unevenness(h) * ONE // background > p.speak or is_loud(p, t)
    if not (t.locked and time - t.said >= p.shortest and worth_saying):
        return False
    t.linked = share if share > 288 and lately > p.trust and h.last >= t.blind_until else 0
    mark[KIND] = BEAT
    mark[AGE_US] = (16 * t.now - time) * p.frame_us // 16 + p.delay_us
    if linked and t.linked and plausible:
        mark[VALUE_US] = (time - t.said) * p.frame_us // 16
        t.trusted_at = t.now
    mark[QUALITY] = min(max((score - background) * 40 // background, 0), 100)
    mark[CHANNEL] = h.wave % p.channels
    t.said = time
    return True
