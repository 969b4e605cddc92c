"""The sum over all paths of shared_specs/stages/mechanical/tracker.md."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import njit

from microbeat.design.mechanical.tracker import Params
from microbeat.reference.bus import Words
from microbeat.reference.mechanical.logarithms import log, share

# Declared: tracker
_DRIFT = 20
_SWITCH = 1
_LEAVE = -3200
_BRISK = 455
_ALTERNATION = 500
_SYSTOLE_MS = 360
_COUPLING_MS = 720
_SLOPE = 117
_CLEAR_HEIGHT = 770
_TICKS = 16
_ONE = 256
_CERTAIN = 32768
_STEADY = 38
_STEADY_STEP = 28
_IRREGULAR = 7
_IRREGULAR_FIRST = 10
_IRREGULAR_EVERY = 3
_CURVE_STEP_BITS = 3
_CURVE_POINTS = 38
_CURVE_BITS = 14
_NODES = 16
_GAIN = 46
_IMPOSSIBLE = -16384
_TEMPOS = 45
_REACH = 304
_NEGLIGIBLE = -3584
_HOPELESS = -1024
_EARLY = 210
# End of declared

# Numba reads the fields of NumPy records as attributes, which no static type describes.
Record: TypeAlias = Any


def record(scalars: str, **arrays: tuple[int, ...]) -> np.dtype[Any]:
    shapes = dict.fromkeys(scalars.split(), ()) | arrays
    return np.dtype((np.record, [(name, np.int64, shape) for name, shape in shapes.items()]))


# The nodes stand oldest first. `shares[j, i]` is the part of node j that comes from node i.
HYPOTHESIS = record(
    "norm position chunks mass loudness background chance usual recent nobody evidence two_waves"
    " rising",
    **dict.fromkeys(
        ("time", "weight", "height", "gap", "earlier_gap", "sure", "belief"), (_NODES,)
    ),
    tempos=(_NODES, _TEMPOS),
    shares=(_NODES, _NODES),
)
_NO_PATH = 2 * _IMPOSSIBLE


class Model(NamedTuple):
    """What follows from the parameters alone."""

    place: Words
    """By an interval in ticks, less the least of them."""
    density: Words
    """By place and tempo, as is the next."""
    survival: Words
    fine: Words
    """By an interval in ticks: from a density in place to one in time, with the brisk fine."""
    shares: Words
    """By the negated logarithm."""


def model(p: Params) -> Model:
    ticks = np.arange(p.longest + _TICKS * p.frames + _TICKS).clip(min=1)
    place = log(ticks) - p.fastest

    irregular = _IRREGULAR_FIRST + _IRREGULAR_EVERY * np.arange(_IRREGULAR)
    centres = _STEADY_STEP * np.concatenate([np.arange(_STEADY), irregular])
    off = np.arange(place[0], place[-1] + 1)[:, None] - centres
    kind = (np.arange(_TEMPOS) >= _STEADY).astype(np.int64)
    curves = np.pad(np.reshape(p.curves, (4, _CURVE_POINTS)), ((0, 0), (0, 1)))

    return Model(
        place - place[0],
        np.ascontiguousarray(curves[kind, np.abs(off).clip(max=_REACH) >> _CURVE_STEP_BITS]),
        np.ascontiguousarray(curves[2 + kind, off.clip(0, _REACH) >> _CURVE_STEP_BITS]),
        (place - _BRISK).clip(max=0) - place,
        share(-np.arange(17 * _ONE + 1)),
    )


@njit(cache=True)
def _log(value: int) -> int:
    whole = int(np.log2(value + 0.5))
    part = (value << 12 >> whole) - 4096
    return int(_ONE * whole + (part + (part * (4096 - part) * 11 >> 17) + 8 >> 4))


@njit(cache=True)
def _share(m: Model, logarithms: Words) -> Words:
    return m.shares[np.minimum(np.maximum(-logarithms, 0), 17 * _ONE)]


@njit(cache=True)
def _sum(m: Model, logarithms: Words) -> int:
    top = logarithms.max()
    return int(top + _log(_share(m, logarithms - top).sum()) - 15 * _ONE)


@njit(cache=True)
def begin(h: Record, time: int) -> None:
    h.weight[:] = _IMPOSSIBLE
    h.nobody = _LEAVE
    h.time[-1], h.weight[-1], h.height[-1], h.belief[-1] = time, 0, 0, _CERTAIN
    h.gap[-1] = h.earlier_gap[-1] = 0
    h.tempos[-1][:] = _CERTAIN // _TEMPOS


@njit(cache=True)
def add_peak(p: Params, m: Model, h: Record, time: int, height: int, guide: Words) -> None:
    """`guide` is the bonus for each lag in frames."""
    h.recent = max(h.recent, height)
    reference = min(h.recent, h.usual)
    odds = (reference * (_GAIN * reference + _SLOPE * (height - reference)) >> 14) - p.doubt
    if odds < _HOPELESS:
        return

    # The paths that come from each node, and last those from nobody.
    links = np.full(_NODES + 1, _NO_PATH)
    links[-1] = h.nobody + _LEAVE
    fits = np.zeros((_NODES, _TEMPOS), np.int64)
    faintness = min(max(_CLEAR_HEIGHT - h.usual, 0), _ONE)
    for i in range(_NODES):
        gap = time - h.time[i]
        if h.weight[i] > _NEGLIGIBLE and gap >= p.shortest:
            np.multiply(h.tempos[i], m.density[m.place[gap]], fits[i])
            fit = fits[i].sum()
            if fit:
                links[i] = h.weight[i] + _log(fit) - (15 + _CURVE_BITS) * _ONE + m.fine[gap]
                links[i] += guide[min(gap + 8 >> 4, p.lags)] * faintness >> 8
                links[i] += _ALTERNATION * _alternation(p, h.earlier_gap[i], h.gap[i], gap)
    weight = _sum(m, links) + odds
    if weight < _NEGLIGIBLE:
        return
    shares = _share(m, links - links.max())
    shares = (shares << 10) // shares.sum() << 5

    blend = np.full(_TEMPOS, (shares[-1] << 14) // _TEMPOS)
    sure = gap = earlier_gap = 0
    for i in range(_NODES):
        if shares[i]:
            drop = max(int(np.log2(fits[i].sum() + 0.5)) - 13, 0)
            blend += (fits[i] >> drop) * ((shares[i] << 14) // (fits[i].sum() >> drop))
            if shares[i] >= sure:
                sure, gap, earlier_gap = shares[i], time - h.time[i], h.gap[i]

    gone = int(np.argmin((h.belief + 1) * (h.weight > _IMPOSSIBLE)))
    _append(h.time, gone, time)
    _append(h.weight, gone, weight)
    _append(h.height, gone, height)
    _append(h.gap, gone, gap)
    _append(h.earlier_gap, gone, earlier_gap)
    _append(h.sure, gone, sure)
    _append(h.belief, gone, _CERTAIN)
    _append_row(h.tempos, gone, _moved(blend))
    _append_row(h.shares, gone, shares)
    for i in range(_NODES):
        _append(h.shares[i], gone, 0)
    h.nobody = _sum(m, np.array([h.nobody, weight + _LEAVE]))


@njit(cache=True)
def _alternation(p: Params, first: int, second: int, third: int) -> int:
    """Of three intervals: 1 in bigeminy, -1 between the two heart sounds, else 0."""
    short, long = min(second, third), max(second, third)
    short_ms = 1000 * short // (_TICKS * p.second)
    if 16 * abs(third - first) < third and _ONE * short < _EARLY * long and short_ms < _COUPLING_MS:
        return 1 if short_ms >= _SYSTOLE_MS else -1
    return 0


@njit(cache=True)
def _append(values: Words, gone: int, value: int) -> None:
    for i in range(gone, len(values) - 1):
        values[i] = values[i + 1]
    values[-1] = value


@njit(cache=True)
def _append_row(rows: Words, gone: int, row: Words) -> None:
    for column in range(rows.shape[1]):
        for i in range(gone, len(rows) - 1):
            rows[i, column] = rows[i + 1, column]
        rows[-1, column] = row[column]


def _neighbours() -> Words:
    """Each pair of tempos that a heart moves between, with the rate of that."""
    drifts = [(k, k - 1, _DRIFT) for k in range(1, _TEMPOS) if k != _STEADY]
    first = _IRREGULAR_FIRST - 1
    switches = [
        (first + k, _STEADY + k // _IRREGULAR_EVERY, _SWITCH)
        for k in range(_IRREGULAR * _IRREGULAR_EVERY)
    ]
    return np.array(drifts + switches)


_NEIGHBOURS = _neighbours()


@njit(cache=True)
def _moved(blend: Words) -> Words:
    moved = blend.copy()
    for one, other, rate in _NEIGHBOURS:
        flow = (blend[one] - blend[other] >> 8) * rate
        moved[one] -= flow
        moved[other] += flow
    return np.maximum(moved, 0) >> 14


@njit(cache=True)
def weigh(p: Params, m: Model, h: Record) -> int:
    """Scale all paths to a sum of 1 and find the beliefs. Returns the logarithm of the old sum."""
    ends = np.full(_NODES + 1, _NO_PATH)
    ends[-1] = h.nobody
    for i in range(_NODES):
        age = _TICKS * h.position - h.time[i]
        if age > p.longest:
            h.weight[i] = _IMPOSSIBLE
        fit = (h.tempos[i] * m.survival[m.place[age]]).sum() if h.weight[i] > _NEGLIGIBLE else 0
        if fit:
            ends[i] = h.weight[i] + _log(fit) - (15 + _CURVE_BITS) * _ONE
    total = _sum(m, ends)
    h.nobody -= total
    last = _share(m, ends[:-1] - total) + _share(m, h.weight + (_LEAVE - total))
    for i in range(_NODES - 1, -1, -1):
        h.belief[i] = 0
        if h.weight[i] > _IMPOSSIBLE:
            h.weight[i] = max(h.weight[i] - total, _IMPOSSIBLE + 1)
            onward = (h.belief[i + 1 :] >> 1) * h.shares[i + 1 :, i] >> 14
            h.belief[i] = min(last[i] + onward.sum(), _CERTAIN)
    return total
