"""A hypothesis's template: cutting it, matching it and averaging beats into it."""

import math

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from microbeat.design.template.template import Params
from microbeat.reference.bus import Words
from microbeat.reference.template.template_records import ONE, Record

Wave = NDArray[np.int16]


@register_jitable
def _dot(a: Wave, b: Wave) -> int:
    total = 0
    for i in range(len(a)):
        total += np.int32(a[i]) * np.int32(b[i])  # type: ignore[assignment]
    return total


@register_jitable
def _norm(values: Wave) -> int:
    return int(math.sqrt(_dot(values, values)))


@register_jitable
def _window(p: Params, wave: Wave, end: int) -> Wave:
    return wave[(end - p.taps) * p.channels : end * p.channels]


@register_jitable
def _score(correlation: int) -> int:
    capped = min(correlation, ONE)
    square = capped * capped // ONE
    return capped + square * square // ONE * 5 // 8


@register_jitable
def _vertex(before: int, at: int, after: int) -> int:
    """Where a parabola through three values peaks, in sixteenths of a frame."""
    bend = max(2 * at - before - after, 1)
    return max(-7, min(7, (16 * (after - before) + bend) // (2 * bend)))


@register_jitable
def scan(p: Params, h: Record, shape: Words, wave: Wave, frames: int) -> list[tuple[int, int]]:
    """Move on by `frames`, and return the time and score of each correlation peak."""
    pattern = (shape >> 8).astype(np.int16)
    dots = np.empty(frames + 2, np.int64)
    dots[0], dots[1] = h.before_last, h.latest
    for k in range(frames):
        dots[k + 2] = _dot(pattern, _window(p, wave, h.position + 1 + k))
    peaks = []
    for k in range(frames):
        before, at, after = dots[k], dots[k + 1], dots[k + 2]
        if at > 0 and before <= at and at > after:
            shift = _vertex(before, at, after)
            height = at + ((after - before) * shift >> 6)
            norm = _norm(_window(p, wave, h.position + k))
            correlation = height * 16 // (h.norm + 1) * 64 // (norm + 1)
            peaks.append((16 * (h.position + k) + shift, _score(correlation)))
    h.before_last, h.latest = dots[-2], dots[-1]
    h.position += frames

    norm = _norm(_window(p, wave, h.position - frames // 2))
    if norm:
        size = (np.abs(dots[2:]) >> 4).sum() // frames
        usual = _score(size * 256 // (h.norm + 1) * 104 // (norm + 1))
        h.chunks = min(h.chunks + 1, 64)
        h.background += (16 * usual - h.background) // h.chunks
    return peaks


@register_jitable
def learn(p: Params, h: Record, shape: Words, wave: Wave, end: int, beats: int) -> None:
    """Average in the window before `end`."""
    shape += (_window(p, wave, end).astype(np.int64) * 256 + 128 - shape) * (256 // beats) >> 8
    h.norm = _norm((shape >> 8).astype(np.int16))


@register_jitable
def place_beat(p: Params, h: Record, shape: Words, free: bool) -> bool:
    """Choose the wave that gives a beat its time. Returns whether a held one had to be left."""
    level, c = shape - 128, p.channels
    sharpness = np.abs(level[c:-c] - (level[: -2 * c] + level[2 * c :]) * 7 // 16)
    sharpest = c + np.argmax(sharpness)
    near = np.array([i for i in (h.wave - c, h.wave, h.wave + c) if c <= i < len(shape) - c])
    held = sharpest if free else near[np.argmax(np.abs(level[near]))]
    # Only a window that reaches the next beat can hold a wave of the wrong one.
    withered = h.interval < 20 * p.taps and abs(level[sharpest]) > 2 * abs(level[held])
    h.wave = sharpest if withered else held
    sign = -1 if shape[h.wave] < 128 else 1
    before, at, after = sign * shape[h.wave - p.channels : h.wave + p.channels + 1 : p.channels]
    h.fiducial = 16 * (p.taps - h.wave // p.channels) - _vertex(before, at, after)
    return withered


@register_jitable
def liveliest_end(p: Params, wave: Wave, now: int, seeds: int) -> int:
    """The end of a window in the oldest history that has a burst of energy early in it."""
    first = max(now - p.history + p.second, p.second // 2) + p.taps + seeds % 3 * (p.second // 2)
    ends = np.arange(first, first + p.second - p.second // 4, p.taps // 16 + 1)
    starts = ends - p.taps + p.taps // (4 if seeds % 2 else 2) - p.taps // 5
    width = 2 * (p.taps // 5)
    norms = [_norm(wave[start * p.channels : (start + width) * p.channels]) for start in starts]
    return int(ends[np.argmax(np.array(norms))])
