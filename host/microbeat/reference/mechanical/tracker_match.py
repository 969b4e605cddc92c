"""The templates of shared_specs/stages/mechanical/tracker.md.

`wave` is the signal, flat and after a history of zeros. Its sums of products are exact in float32.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.mechanical.tracker import Params
from microbeat.reference.bus import Words
from microbeat.reference.mechanical.tracker_paths import Model, Record, add_peak

# Declared: tracker
_QUIET_SHARE = 144
_ALIKE = 48
_SETTLE_MS = 1100
_LOWEST_BEAT = 102
_GUIDE_LEVEL = 355
_GUIDE_MOST = 680
_TICKS = 16
_CERTAIN = 32768
_LEAST_POWER = 64
_PEAKS = 2
_GUIDE_SLOWER = 2
_TALLEST = 1792
_TWOFOLD = 230
# End of declared

Floats = NDArray[np.float32]


@njit(cache=True)
def window(p: Params, wave: Floats, end: int, frames: int) -> Floats:
    return wave[(p.history + end - frames) * p.channels : (p.history + end) * p.channels]


@njit(cache=True)
def _dot(a: Floats, b: Floats) -> int:
    return int(np.dot(a, b))


@njit(cache=True)
def _root(square: int) -> int:
    return int(np.sqrt(square)) + 1


@njit(cache=True)
def _vertex(a: int, b: int, c: int) -> int:
    bend = max(2 * b - a - c, 1)
    return min(max((16 * (c - a) + bend) // (2 * bend), -7), 7)


@njit(cache=True)
def update_guide(p: Params, wave: Floats, now: int, repeats: Words, guide: Words) -> None:
    newest = window(p, wave, now, p.frames)
    size = 0
    for lag in range(p.lags):
        product = _dot(newest, window(p, wave, now - lag, p.frames)) >> 4
        repeats[lag] += product - repeats[lag] // (_GUIDE_SLOWER * p.memory_hops)
        if 2 * lag >= p.taps:
            size += abs(repeats[lag]) >> 8
    level = size // max(p.lags, 1) * _GUIDE_LEVEL
    for lag in range(p.taps, p.lags):
        excess = max(repeats[lag] - level - 2 * max(repeats[lag // 2], 0), 0)
        guide[lag] = min(excess // (level // _GUIDE_MOST + 1), _GUIDE_MOST)


@njit(cache=True)
def scan(
    p: Params, m: Model, h: Record, pattern: Floats, wave: Floats, frames: int, guide: Words
) -> None:
    ends = range(h.position - 1, h.position + frames + 1)
    dots = np.array([_dot(pattern, window(p, wave, end, p.taps)) for end in ends])
    if h.rising != (dots[0] <= dots[1]):
        dots[0] = dots[1] + 1 - h.rising
    h.rising = dots[-2] <= dots[-1]
    middle = window(p, wave, h.position + frames // 2, p.taps)
    energy = _dot(middle, middle)
    h.loudness = energy if h.chunks == 1 else h.loudness + (energy - h.loudness >> 2)
    quiet = (h.loudness >> 8) * _QUIET_SHARE + _LEAST_POWER * len(pattern)
    scale = 2**26 // (h.norm * _root(energy + quiet))
    power = (np.minimum(np.abs(dots[1:-1] * scale >> 17), 1024) ** 2 >> 2).sum()
    h.background += (16 * (power // frames) - h.background) // min(h.chunks, p.memory_hops)
    h.chance = _root(h.background)

    inner = dots[1:-1]
    tops = inner * ((dots[:-2] <= inner) & (inner > dots[2:]))
    for k in range(frames):
        if tops[k] > 0 and (tops > tops[k]).sum() < _PEAKS:
            a, b, c = dots[k], dots[k + 1], dots[k + 2]
            shift = _vertex(a, b, c)
            there = window(p, wave, h.position + k, p.taps)
            size = _root(_dot(there, there) + quiet)
            match = 16 * (b + ((c - a) * shift >> 6)) // h.norm * 256 // size
            height = 64 * (match + (((match**2 >> 12) * match >> 12) * p.stretch >> 8)) // h.chance
            add_peak(p, m, h, _TICKS * (h.position + k) + shift, min(height, _TALLEST), guide)
    h.position += frames


@njit(cache=True)
def learn(h: Record, shape: Words, pattern: Floats, beat: Floats, weight: int) -> None:
    for i in range(len(shape)):
        shape[i] += (256 * int(beat[i]) + 128 - shape[i]) * weight >> 8
        pattern[i] = shape[i] >> 8
    h.norm = _root(_dot(pattern, pattern))


@njit(cache=True)
def _likeness(p: Params, wave: Floats, end: int, other: int) -> int:
    terms = 5 * p.taps // 8 * p.channels
    this = window(p, wave, end, p.taps)[:terms]
    a, b, c = [_dot(this, window(p, wave, other + k, p.taps)[:terms]) for k in (-1, 0, 1)]
    return int((b + ((c - a) * _vertex(a, b, c) >> 6)) // terms)


@njit(cache=True)
def compare_beats(p: Params, h: Record, i: int, wave: Floats, now: int, memory: int) -> None:
    """Whether node `i` is less like the beat before it than like the one before that."""
    ends = h.time[i] - np.array([0, h.gap[i], h.gap[i] + h.earlier_gap[i]]) + 7 >> 4
    clear = 2 * h.belief[i] > _CERTAIN and 256 * h.height[i] > _LOWEST_BEAT * h.usual
    if h.earlier_gap[i] and clear and now - ends[2] + p.taps < p.history:
        last, earlier = _likeness(p, wave, ends[0], ends[1]), _likeness(p, wave, ends[0], ends[2])
        h.two_waves += ((earlier * _TWOFOLD >> 8) - last - h.two_waves) // memory


@njit(cache=True)
def liveliest_end(p: Params, wave: Floats, now: int, seeds: int) -> int:
    oldest = max(now - p.history + 2 * p.frames, _SETTLE_MS * p.second // 1000)
    first = oldest + p.taps + seeds % 3 * p.second * 3 // 8
    stop = min(first + p.second - p.second // 8, now - p.shortest // _TICKS)
    span = 3 * p.taps // 8 if seeds % 2 else p.burst
    most, found = -1, now - p.shortest // _TICKS - 1
    for end in range(first, stop, 2):
        part = window(p, wave, end - p.taps + p.taps // 8 + span, span)
        energy = _dot(part, part)
        if energy > most:
            most, found = energy, end
    return found


@njit(cache=True)
def place_mark(p: Params, t: Record, h: Record, pattern: Floats, anchor: Floats) -> None:
    terms, step = len(pattern), p.channels
    most = -1
    for i in range(step, terms - step):
        sign = -1 if pattern[i] < 0 else 1
        a, b, c = (
            sign * int(pattern[i - step]),
            sign * int(pattern[i]),
            sign * int(pattern[i + step]),
        )
        size = b * (2 * terms - i)
        if size > most:
            most = size
            t.channel = i % step
            t.fiducial = _TICKS * (p.taps - i // step) - _vertex(a, b, c)
    if not t.anchor_norm:
        return
    most = (t.anchor_norm * h.norm >> 8) * _ALIKE
    for shift in range(1 - p.taps, p.taps):
        ours, theirs = max(-shift, 0) * step, max(shift, 0) * step
        dot = _dot(pattern[ours : terms - theirs], anchor[theirs : terms - ours])
        if dot > most:
            most = dot
            move_mark(p, t, t.anchor_fiducial + _TICKS * shift)


@njit(cache=True)
def move_mark(p: Params, t: Record, fiducial: int) -> None:
    if -_TICKS * p.taps < fiducial < 2 * _TICKS * p.taps:
        t.fiducial = fiducial
