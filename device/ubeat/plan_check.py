"""Refuses a plan that does not fit its stages. Native code checks no index, so this goes first.

`Pipeline` drops the module after use, and its heap with it.
"""

# ruff: noqa: E501, UP034

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    Room = Callable[[int, int], int]

# Declared: bus
_PLAN_VERSION = const(0)
_PLAN_CHANNELS = const(1)
_PLAN_HOP = const(2)
_PLAN_BUS_WORDS = const(3)
_PLAN_EVENTS_AT = const(4)
_PLAN_STEPS = const(5)
_PLAN_WORDS = const(6)
_BUS_INPUT = const(5)
_TABLE_ROWS = const(3)
_EVENT_WORDS = const(10)
_FORMAT_VERSION = const(1)
# End of declared


def check(stage_names: "Sequence[str]", words: "Sequence[int]") -> None:
    """Raise ValueError unless each step has the words and the streams that its stage declares."""
    where = "its header"
    try:
        _demand(words[_PLAN_VERSION] == _FORMAT_VERSION and words[_PLAN_STEPS] == len(stage_names))
        hop_words = words[_PLAN_CHANNELS] * words[_PLAN_HOP]
        _demand(words[_PLAN_CHANNELS] > 0 and hop_words > 0)
        # The steps write one after the other, so a stream ends where the next begins.
        steps = []
        starts = []
        widths = []
        at = _PLAN_WORDS
        for name in stage_names:
            where = "step " + name
            total, count = words[at], words[at + 1]
            params = words[at + 2 : at + 2 + count]
            at += 2 + count
            _demand(0 <= count == len(params) <= total)
            layout = _layout(name.encode(), params, hop_words, lambda at, width: 1)
            steps.append((name, params, total))
            starts.append(layout[0])
            widths.append(layout[1])
        where = "its bus"
        _demand(at == len(words) and starts[0] == _BUS_INPUT + hop_words)
        _demand(starts[-1] == words[_PLAN_EVENTS_AT] and widths[-1] == _EVENT_WORDS)
        starts.append(words[_PLAN_BUS_WORDS])
        for done, (name, params, total) in enumerate(steps, 1):
            where = "step " + name
            layout = _layout(name.encode(), params, hop_words, _room(starts[: done + 1], widths))
            _demand(layout[2:4] == (len(params), total - len(params)) and layout[4])
    except (ArithmeticError, IndexError, TypeError, ValueError):
        raise ValueError("the plan is damaged or of another version, at " + where)


def share_bus(stage_names: "Sequence[str]", words: "Sequence[int]") -> "list[int]":
    """A checked plan with its streams moved, so that those never needed at once lie on each other."""
    words = list(words)
    # By a stream's address: the first and the last step that need it, and where the plan names it.
    uses = {}  # type: dict[int, list[int]]
    at = _PLAN_WORDS
    for step, name in enumerate(stage_names):
        params = words[at + 2 : at + 2 + words[at + 1]]
        layout = _layout(name.encode(), params, 0, lambda at, width: 1)
        uses[layout[0]] = [0, len(stage_names)] if layout[6] else [step, step]
        for k, address in enumerate(params):
            if layout[5] >> k & 1 and address:
                uses[address][1] = max(uses[address][1], step)
                uses[address].append(at + 2 + k)
        at += 2 + len(params)
    uses[layout[0]].append(_PLAN_EVENTS_AT)

    starts = sorted(uses) + [words[_PLAN_BUS_WORDS]]
    placed = []  # type: list[tuple[int, int, int, int]]
    # The first step works in place, on the input. Of the others the largest go first,
    # each to the lowest place that is free all its life.
    sizes = [(starts[k + 1] - starts[k], starts[k]) for k in range(len(uses))]
    for size, old in sizes[:1] + sorted(sizes[1:], reverse=True):
        first, last = uses[old][:2]
        new = _BUS_INPUT
        for other in sorted(placed):
            if other[2] <= last and first <= other[3] and other[0] < new + size:
                new = max(new, other[1])
        placed.append((new, new + size, first, last))
        for at in uses[old][2:]:
            words[at] = new
    words[_PLAN_BUS_WORDS] = max([other[1] for other in placed])
    return words


def _demand(condition: object) -> None:
    if not condition:
        raise ValueError


def _room(starts: "list[int]", widths: "list[int]") -> "Room":
    def room(at: int, width: int) -> int:
        """The rows of the table at `at`, if they have this width.

        The width 0 asks for a signal's words, and -1 for those of a table with one long row.
        """
        step = starts.index(at)
        size = starts[step + 1] - at
        _demand(widths[step] == width and size > 0)
        if width > 0:
            _demand((size - _TABLE_ROWS) % width == 0)
            return (size - _TABLE_ROWS) // width
        return size

    return room


# Declared: every layout
# fmt: off
def _layout(name: bytes, p: "Sequence[int]", hop_words: int, room: "Room") -> "Any":
    """The sink, its width, the words of parameters and of state, if all fits, a bit for
    each address among the parameters, and if the sink is kept."""
    if name == b"breath":
        return (p[2], 9, 43, 13, room(p[0], 8) >= 1 and (p[1] and room(p[1], 9)) >= 0 and (room(p[2], 9) >= 3), 7, 0)
    if name == b"breath_fold":
        return (p[3], 9, 7, 19, room(p[0], 9) >= 1 and room(p[1], 8) >= 1 and (room(p[2], 0) == p[5] * p[4]) and (room(p[3], 9) >= room(p[0], 9)) and (p[4] > 0 and p[5] > 0), 15, 0)
    if name == b"breath_pause":
        return (p[3], 9, 7, 6, room(p[0], 9) >= 1 and room(p[1], 8) >= 1 and ((p[2] and room(p[2], 9)) >= 0) and (room(p[3], 9) >= 2 * room(p[0], 9) + 2), 15, 0)
    if name == b"breath_tempo":
        return (p[2], 9, 372, 841, room(p[0], 6) >= 1 and room(p[1], 6) >= 1 and (room(p[2], 9) >= 3), 7, 1)
    if name == b"breath_timing":
        return (p[3], 9, 11, 47 + p[4] * 37, room(p[0], 9) >= 1 and (not p[1] or (p[1] and room(p[1], 0)) == p[5] * p[4]) and ((p[2] and room(p[2], 6)) >= 0) and (room(p[3], 9) >= room(p[0], 9) + 4) and (p[4] > 0 and p[6] > 0 and (p[9] > 0)) and (0 < p[7] <= 1000000) and (p[2] == 0 or p[4] == 3), 15, 0)
    if name == b"modulation":
        return (p[2], 6, 9, 18 + p[8], room(p[0], 0) == p[4] * p[3] and room(p[1], 9) >= 1 and (room(p[2], 6) >= 16) and (p[3] > 0 and p[8] > 0) and (0 < p[5] <= 250000), 7, 0)
    if name == b"rhythm":
        return (p[1], 9, 119, 483, room(p[0], 6) >= 1 and room(p[1], 9) >= 3, 3, 1)
    if name == b"turns":
        return (p[2], 8, 11, 8 + p[3] * 90, room(p[0], 0) == p[4] * p[3] and room(p[1], 0) == p[4] * p[3] and (room(p[2], 8) >= p[4]) and (p[3] > 0 and p[5] > 0 and (p[6] > 0)), 7, 0)
    if name == b"cycle_match":
        return (p[1], 9, 15, 14, room(p[0], 0) == p[5] * p[4] and room(p[1], 9) >= p[5] // 2 + 1 and (room(p[2], -1) >= 1) and (room(p[3], 5) >= 1) and (p[4] > 0 and p[5] > 0) and (8 <= p[8] <= 128) and (p[9] >= max(p[10], p[8]) + p[5] + 4) and (-50000000 <= p[7] <= 500000000), 15, 1)
    if name == b"nearest":
        return (p[1], 9, 9, 12, room(p[0], 9) >= 1 and room(p[1], 9) >= 3 and (room(p[2], 5) >= 1) and (p[8] > 0), 7, 1)
    if name == b"pause":
        return (p[1], 9, 12, 7 + p[4] + p[7], room(p[0], 9) >= 1 and room(p[1], 9) >= room(p[0], 9) + (2 if p[11] < 0 else 1) and (room(p[2], 0) == p[5] * p[4]) and (room(p[3], 9) >= 1) and (p[4] > 0 and p[5] > 0) and (p[7] > 0 and p[8] > 0), 15, 0)
    if name == b"standard_interval":
        return (p[1], 5, 11, 2 + p[3] * (2 + (p[7] + 2)), room(p[0], 0) == p[4] * p[3] and room(p[1], 5) >= 1 and (room(p[2], -1) >= 1) and (p[3] > 0 and p[8] > 0) and (0 < p[4] <= 1024) and (4 <= p[6] <= p[7] <= 512), 7, 0)
    if name == b"tone_check":
        return (p[1], 9, 5, 2, room(p[0], 9) >= 1 and room(p[1], 9) >= room(p[0], 9) and (room(p[2], 0) == p[4] * p[3]) and (p[3] > 0 and p[4] > 2), 7, 0)
    if name == b"twin_check":
        return (p[1], 9, 8, 5 + p[7], room(p[0], 9) >= 1 and room(p[1], 9) >= room(p[0], 9) and (room(p[2], 0) == p[4] * p[3]) and (p[3] > 0 and p[4] > 0) and (p[5] > 0 and p[7] > 0 and (p[6] >= 0)), 7, 0)
    if name == b"bandpass":
        return (p[1], 0, 5 + p[4] * 5, p[4] * p[2] * 5, room(p[0], 0) == p[3] * p[2] and room(p[1], 0) == p[3] * p[2] and (p[2] > 0), 3, 0)
    if name == b"condition":
        return (p[0], 0, 4, p[1] * 5, room(p[0], 0) == p[2] * p[1] and p[2] * p[1] == hop_words and (p[1] > 0), 1, 0)
    if name == b"decimate":
        return (p[1], 0, 9, p[2], room(p[0], 0) == p[3] * p[4] * p[2] and room(p[1], 0) == p[3] * p[2] and (p[4] > 0) and (p[2] > 0), 3, 0)
    if name == b"despike":
        return (p[1], 0, 8, 1 + p[2] * 9, room(p[0], 0) == p[3] * p[2] and room(p[1], 0) == p[3] * p[2] and (p[2] > 0 and p[3] > 0) and (0 < p[4] < 6) and (0 <= p[6] <= 16 and 0 <= p[7] <= 16), 3, 0)
    if name == b"interpolate":
        return (p[1], 0, 6, p[2], room(p[0], 0) == p[3] * p[2] and room(p[1], 0) == p[3] * p[2] << p[4] and (p[2] > 0), 3, 0)
    if name == b"loudness":
        return (p[1], -1, 7, 3 + p[4] * p[2], room(p[0], 0) == p[3] * p[2] and room(p[1], -1) == 3 + p[2] and (p[4] > 0) and (p[3] > 0), 3, 0)
    if name == b"normalise":
        return (p[1], 0, 13, 1 + p[2] * 7, room(p[0], 0) == p[3] * p[2] and room(p[1], 0) == p[3] * p[2] and (room(p[10], 0) == hop_words) and (p[2] > 0) and (0 <= p[11]) and (not p[11] or (p[11] + 1) * p[2] <= room(p[10], 0)), 1027, 0)
    if name == b"rectify":
        return (p[1], 0, 4, 0, room(p[0], 0) == p[2] and room(p[1], 0) == p[2] << p[3] and (0 <= p[3] <= 1), 3, 0)
    if name == b"repair":
        return (p[0], 0, 11, 1 + p[1] * 16, room(p[0], 0) == p[2] * p[1] and p[2] * p[1] == hop_words and (p[1] > 0) and (0 < p[6] <= p[5] + 1) and (0 <= p[7]) and (p[8] > 0) and (2 <= p[4] <= 6), 1, 0)
    if name == b"select":
        return (p[1], 0, 5, 0, room(p[0], 0) == p[3] * p[2] and room(p[1], 0) == p[3] and (0 <= p[4] < p[2]), 3, 0)
    if name == b"to_bytes":
        return (p[1], 0, 5, 0, room(p[0], 0) == p[4] * p[3] and room(p[1], 0) == p[4] * p[3] and (room(p[2], -1) == 3 + p[3]) and (p[3] > 0), 7, 0)
    if name == b"whiten":
        return (p[1], 0, 7, 1 + p[3] + p[4] * p[2] * 4, room(p[0], 0) == p[3] * p[2] and room(p[1], 0) == p[3] * p[2] and (p[4] >= 0), 3, 0)
    if name == b"beat_size":
        return (p[2], 9, 12, 23 + p[8], room(p[0], 0) == p[4] * p[3] and room(p[1], 9) >= 1 and (room(p[2], 9) >= room(p[1], 9)) and (p[3] > 0 and 0 < p[7] <= 60 and (p[7] < p[8])) and (p[5] >= 100), 7, 0)
    if name == b"compress":
        return (p[1], 0, 7, 1 + p[2] * 2, room(p[0], 0) == p[3] * p[2] and room(p[1], 0) == p[3] * p[2] and (p[2] > 0 and p[3] > 0 and (p[6] > 0) and (0 < p[4] <= 256) and (0 < p[5] <= 16)), 3, 0)
    if name == b"tracker":
        return (p[1], 9, 174, 305 + p[8], room(p[0], 0) == p[3] * p[2] and room(p[1], 9) >= 8 and (p[2] > 0 and 0 < p[3] <= p[6] <= 250) and (4 <= p[4] <= p[6] and 0 < 4 * p[5] <= 3 * p[4] and (p[4] * p[2] <= 1024)) and (p[7] == 7 * p[6] and 0 <= p[8] <= p[7] - 2 * p[3] and (p[8] % p[3] == 0)) and (0 < p[9] < p[10] <= 64 * p[6] and p[15] > 0), 3, 1)
    if name == b"trust":
        return (p[1], 9, 7, 11, room(p[0], 10) >= 1 and room(p[1], 9) >= room(p[0], 10), 3, 0)
    if name == b"energy":
        return (p[1], 3, 8, 2 + (2 * p[4] + 1 + p[3] + 2 * p[5]), room(p[0], -1) >= 1 and room(p[1], 3) >= p[3] // (p[5] + 1) + 1 and (p[4] >= 0 and p[5] > 0) and (p[2] > p[5] + p[4]) and (5 + p[2] + p[3] + p[5] + p[4] + 1 < room(p[0], -1)), 3, 0)
    if name == b"gain":
        return (p[1], -1, 6, p[5] + p[4], room(p[0], 0) == p[4] * p[3] and room(p[1], -1) == 5 + p[5] + p[4] and (0 <= p[2] < p[3]) and (p[5] >= 0), 3, 0)
    if name == b"machine_check":
        return (p[1], 9, 14, 16, room(p[0], 9) >= 1 and room(p[1], 9) >= room(p[0], 9) and (not p[2] or (p[2] and room(p[2], 0)) == p[6] * p[5]) and ((p[3] and room(p[3], 8)) >= 0) and (0 <= p[4] < p[5]) and (p[6] > 0 and 0 <= p[13] <= 8 and (0 <= p[12] <= 12)) and (p[8] > 0 and p[9] > 0 and (p[10] > 0)) and ((p[2] > 0) == (p[3] > 0)) and (0 <= p[11] <= 8), 15, 0)
    if name == b"sites":
        return (p[0], 9, 15, 12 + 9 * (room(p[0], 9) >> min(p[2], 1)), room(p[0], 9) >= sum((room(at, 9) for at in p[7:] if at)) + p[6] * ((p[3] - (p[2] >> 1) * (p[3] - p[4])) // p[5] + 1) << min(p[2], 1) and sum((room(at, 9) for at in p[7:] if at)) >= 0 and (0 < p[6] <= 8) and (0 <= p[2] <= 2), 32641, 0)
    if name == b"orient":
        return (p[1], -1, 7, 15, room(p[0], -1) == 5 + p[2] and room(p[1], -1) == 5 + p[2] and (p[2] > 2) and (p[4] > 0), 3, 0)
    if name == b"pulse_path":
        return (p[2], 10, 11, 346, room(p[0], -1) >= 1 and room(p[1], 8) >= 1 and (room(p[2], 10) >= p[10]) and (p[7] > 0 and p[6] >= 0) and (p[8] > 0) and (p[10] > 0) and (p[4] <= 3300000) and (104 < 128), 7, 0)
    if name == b"pulse_quality":
        return (p[1], 9, 5, 18, room(p[0], 10) >= 1 and room(p[1], 9) >= room(p[0], 10) and (p[4] <= 3300000), 3, 0)
    if name == b"qrs":
        return (p[2], 8, 8, 4, room(p[0], -1) >= 1 and room(p[1], 3) >= 1 and (room(p[2], 8) >= room(p[1], 3)) and (p[3] >= 0), 7, 0)
    if name == b"thresholds":
        return (p[2], 10, 18, 127, room(p[0], -1) >= 1 and room(p[1], 8) >= 1 and (room(p[2], 10) >= room(p[1], 8) + 2) and (p[7] > 0 and p[6] >= 0) and (p[8] > 0), 7, 0)
    if name == b"upstroke":
        return (p[2], 8, 10, 0, room(p[0], -1) >= 1 and room(p[1], 3) >= 1 and (room(p[2], 8) >= room(p[1], 3)) and (p[3] >= 0 and p[7] >= 0 and (p[8] >= 0)), 7, 0)
    if name == b"describe":
        return (p[1], 10, 8, 14, room(p[0], 10) >= 1 and room(p[1], 10) >= room(p[0], 10) + min(p[2] and room(p[2], 9), 5) and ((p[2] and room(p[2], 9)) >= 0) and (p[4] < p[5]) and (p[6] < p[7]), 7, 0)
    if name == b"report":
        return (p[0], 10, 10, 12 + p[7], room(p[0], 10) >= (p[1] and room(p[1], 9)) + (p[2] and room(p[2], 9)) + (p[3] and room(p[3], 9)) + 2 and (p[1] and room(p[1], 9)) >= 0 and ((p[2] and room(p[2], 9)) >= 0) and ((p[3] and room(p[3], 9)) >= 0) and (p[1] or p[3]) and (0 < p[8] <= p[7]) and (p[4] > 0), 15, 0)
    if name == b"adaptive_pulse":
        return (p[1], 9, 12, 6, room(p[0], 0) == p[4] and room(p[1], 9) >= p[4] // 2 + 1 and (room(p[2], -1) >= 1) and (room(p[3], 5) >= 1) and (-50000000 <= p[6] <= 500000000) and (p[7] + 1024 < 8192), 15, 1)
    if name == b"fast_first":
        return (p[1], 0, 3, 3, room(p[0], 0) == p[2] * 2 and room(p[1], 0) == p[2] * 2, 3, 0)
    if name == b"hamming":
        return (p[1], 0, 5 + p[4], 1, room(p[0], 0) == p[3] and room(p[1], 0) == p[3] and ((p[2] and room(p[2], 5)) >= 0) and (5 <= p[4] <= 255), 7, 0)
    if name == b"jwave":
        return (p[2], 9, 9, 3 + p[8], room(p[0], 0) == p[4] * p[3] and room(p[1], 9) >= 1 and (room(p[2], 9) >= room(p[1], 9)) and (p[3] > 0 and 0 < p[7] < p[8]) and (p[5] >= 100), 7, 0)
    if name == b"period":
        return (p[1], 0, 8, 1 + (p[6] + 2) + (p[6] + 2), room(p[0], 0) == p[3] * p[2] and room(p[1], 0) == 2 and (p[2] > 0 and p[7] > 0) and (0 < p[3] * p[2] <= 1024) and (0 < p[4] and 2 * p[5] <= p[6]), 3, 0)
    if name == b"template":
        return (p[1], 9, 21, 822, room(p[0], 0) == p[4] * p[3] and room(p[1], 9) >= 1 and (not p[2] or (p[2] and room(p[2], 0)) == 2) and (p[3] > 0 and 0 < p[4] <= p[6]) and (0 < p[5] <= p[6] and p[5] * p[3] <= 1024) and (p[7] == 9 * p[6]) and (-50000000 <= p[12] <= 500000000), 7, 0)
    return None
# fmt: on
# End of declared
