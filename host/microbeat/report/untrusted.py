"""The stretches of a recording that its figures leave out."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from microbeat.analysis.timeline import of_kind, times_s
from microbeat.events import Event

_SHORTEST_S = 0.25
# A recording may end just before a beat, which leaves nothing to doubt.
_LAST_BEAT_S = 2.0


class Stretch(NamedTuple):
    start_s: float
    end_s: float
    reason: str
    """A state, `gap` for lost samples, or `withheld` if only the intervals are in doubt."""


def untrusted_stretches(events: Sequence[Event], duration_s: float) -> list[Stretch]:
    """What no trusted beat interval covers; without beats, the seconds whose state is not ok."""
    statuses = of_kind(events, "status")
    beats = of_kind(events, "beat")
    if beats:
        trusted = [(e.t_ms - e.interval_ms, e.t_ms) for e in beats if e.interval_ms]
    else:
        trusted = [(e.t_ms - 1000, e.t_ms) for e in statuses if e.state == "ok"]
    holes, reached_s = [], 0.0
    for start_ms, end_ms in trusted:
        if start_ms / 1000 - reached_s > _SHORTEST_S:
            holes.append((reached_s, start_ms / 1000))
        reached_s = max(reached_s, end_ms / 1000)
    if duration_s - reached_s > (_LAST_BEAT_S if trusted else 0):
        holes.append((reached_s, duration_s))

    gaps = of_kind(events, "gap")
    status_s, gap_s = times_s(statuses), times_s(gaps)
    stretches = []
    for start_s, end_s in holes:
        seconds = Counter[str]()
        for status in statuses[slice(*np.searchsorted(status_s, [start_s, end_s + 1]))]:
            # Learning follows every cause, so it names a stretch only if nothing else does.
            if status.state and status.state != "ok":
                seconds[status.state] += 1 if status.state == "learning" else 1000
        lost = gaps[slice(*np.searchsorted(gap_s, [start_s - 1, end_s]))]
        lost_s = sum(gap.duration_ms or 0 for gap in lost) / 1000
        reason = seconds.most_common(1)[0][0] if seconds else "withheld"
        if lost and (lost_s > (end_s - start_s) / 4 or reason in ("withheld", "learning")):
            reason = "gap"
        stretches.append(Stretch(start_s, end_s, reason))
    return stretches
