"""The `tracker`'s work on the signal: its history, the templates, and their peaks.

A window is named by `back`, the frames from its end to the newest frame's. The bytes hold the
history, its start once more, the anchor, and each template's high and low bytes.
"""

import micropython
from micropython import const

from ubeat.stages.mechanical.logarithms import root
from ubeat.stages.mechanical.tracker_paths import add_peak

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32

# Declared: tracker
_JOB_PATTERN = const(0)
_JOB_SIGNAL = const(1)
_JOB_TERMS = const(2)
_JOB_COUNT = const(4)
_JOB_SINK = const(5)
_QUIET_SHARE = const(144)
_ALIKE = const(48)
_SETTLE_MS = const(1100)
_GUIDE_LEVEL = const(355)
_TICKS = const(16)
_LEAST_POWER = const(64)
_PEAKS = const(2)
_RESULT = const(6)
_GUIDE_SLOWER = const(2)
_TALLEST = const(1792)
_DOTS = const(113)
_SOURCE = const(0)
_CHANNELS = const(2)
_FRAMES = const(3)
_TAPS = const(4)
_BURST = const(5)
_SECOND = const(6)
_HISTORY = const(7)
_LAGS = const(8)
_SHORTEST = const(9)
_MEMORY_HOPS = const(15)
_STRETCH = const(20)
_SEEN = const(174)
_WRITE = const(175)
_SEEDS = const(177)
_FIDUCIAL = const(186)
_CHANNEL = const(187)
_ANCHOR_NORM = const(190)
_ANCHOR_FIDUCIAL = const(191)
_USUAL_REPEAT = const(192)
_FIRST_HYPOTHESIS = const(193)
_PATTERN = const(0)
_NORM = const(2)
_BEHIND = const(3)
_CHUNKS = const(4)
_LOUDNESS = const(6)
_BACKGROUND = const(7)
_CHANCE = const(8)
_RISING = const(14)
_REPEATS = const(479)
# End of declared


@micropython.viper
def remember(s: ptr32, m: ptr32, data: ptr8):
    """Add the hop to the ring. Its start is repeated after its end, so that no window wraps."""
    size = s[_HISTORY] * s[_CHANNELS]
    repeated = (s[_TAPS] + 2 * s[_FRAMES]) * s[_CHANNELS]
    at = s[_WRITE]
    word = s[_SOURCE]
    end = word + s[_FRAMES] * s[_CHANNELS]
    while word < end:
        data[at] = m[word + 0] & 255
        if at < repeated:
            data[at + size] = data[at]
        word += 1
        at = at + 1 if at + 1 < size else 0
    s[_WRITE] = at


@micropython.viper
def _byte(s: ptr32, back: int) -> int:
    at = s[_WRITE] - back * s[_CHANNELS]
    return at if at >= 0 else at + s[_HISTORY] * s[_CHANNELS]


@micropython.viper
def _correlate(extra: object, pattern: int, signal: int, terms: int, count: int, sink: int) -> int:
    kernel, data, words, _ = extra
    work = ptr32(words)
    work[_JOB_PATTERN] = pattern
    work[_JOB_SIGNAL] = signal
    work[_JOB_TERMS] = terms
    work[_JOB_COUNT] = count
    work[_JOB_SINK] = sink
    kernel(words, data, words)
    return work[sink + 0]


@micropython.viper
def _energy(s: ptr32, extra: object, at: int, frames: int) -> int:
    return int(_correlate(extra, at, at, frames * s[_CHANNELS], 1, _RESULT))


@micropython.viper
def _window_energy(s: ptr32, extra: object, back: int) -> int:
    return int(_energy(s, extra, int(_byte(s, back + s[_TAPS])), s[_TAPS]))


@micropython.viper
def likeness(s: ptr32, extra: object, back: int, other: int) -> int:
    """The mean product of two windows, without their ends, which may hold the next beat."""
    terms = (s[_TAPS] * 5 >> 3) * s[_CHANNELS]
    back = int(_byte(s, back + s[_TAPS]))
    _correlate(extra, back, int(_byte(s, other + 1 + s[_TAPS])), terms, 3, _DOTS)
    # An even rhythm may put every second beat between two frames.
    work = ptr32(extra[2])
    shift = int(_vertex(work[_DOTS], work[_DOTS + 1], work[_DOTS + 2]))
    return (work[_DOTS + 1] + ((work[_DOTS + 2] - work[_DOTS]) * shift >> 6)) // terms


@micropython.viper
def _vertex(before: int, at: int, after: int) -> int:
    bend = 2 * at - before - after
    if bend < 1:
        bend = 1
    shift = (16 * (after - before) + bend) // (2 * bend)
    return -7 if shift < -7 else 7 if shift > 7 else shift


@micropython.viper
def autocorrelate(s: ptr32, extra: object):
    work = ptr32(extra[2])
    frames = s[_FRAMES]
    newest = int(_byte(s, frames))
    total = 0
    lag = 0
    while lag < s[_LAGS]:
        oldest = int(_byte(s, lag + 2 * frames - 1))
        _correlate(extra, newest, oldest, frames * s[_CHANNELS], frames, _DOTS)
        k = frames
        while k:
            k -= 1
            repeat = s[_REPEATS + lag]
            repeat += (work[_DOTS + k] >> 4) - repeat // (_GUIDE_SLOWER * s[_MEMORY_HOPS])
            s[_REPEATS + lag] = repeat
            if 2 * lag >= s[_TAPS]:
                total += (repeat if repeat > 0 else 0 - repeat) >> 8
            lag += 1
    if lag:
        s[_USUAL_REPEAT] = total // lag * _GUIDE_LEVEL


@micropython.viper
def scan(s: ptr32, h: int, extra: object, frames: int):
    """Match the next `frames` windows, and add the tallest of their peaks to the paths."""
    work = ptr32(extra[2])
    back = s[h + _BEHIND]
    first = int(_byte(s, back + 1 + s[_TAPS]))
    _correlate(extra, s[h + _PATTERN], first, s[_TAPS] * s[_CHANNELS], frames + 2, _DOTS)
    # The pattern may have changed since the last chunk, and must not lose or repeat a peak.
    if s[h + _RISING] != (1 if work[_DOTS] <= work[_DOTS + 1] else 0):
        work[_DOTS] = work[_DOTS + 1] + 1 - s[h + _RISING]
    s[h + _RISING] = 1 if work[_DOTS + frames] <= work[_DOTS + 1 + frames] else 0

    energy = int(_window_energy(s, extra, back - (frames >> 1)))
    s[h + _LOUDNESS] += (energy - s[h + _LOUDNESS]) >> (0 if s[h + _CHUNKS] == 1 else 2)
    quiet = (s[h + _LOUDNESS] >> 8) * _QUIET_SHARE + _LEAST_POWER * s[_TAPS] * s[_CHANNELS]
    scale = (1 << 26) // (s[h + _NORM] * int(root(energy + quiet)))
    power = 0
    k = 0
    while k < frames:
        match = work[_DOTS + 1 + k] * scale >> 17
        power += match * match >> 2 if match < 1024 and match > -1024 else 1 << 18
        k += 1
    memory = s[h + _CHUNKS] if s[h + _CHUNKS] < s[_MEMORY_HOPS] else s[_MEMORY_HOPS]
    s[h + _BACKGROUND] += ((power // frames << 4) - s[h + _BACKGROUND]) // memory
    s[h + _CHANCE] = int(root(s[h + _BACKGROUND]))

    k = 0
    while k < frames:
        before = work[_DOTS + k]
        dot = work[_DOTS + 1 + k]
        after = work[_DOTS + 2 + k]
        if dot > 0 and before <= dot and dot > after and int(_rank(work, frames, dot)) < _PEAKS:
            shift = int(_vertex(before, dot, after))
            dot += (after - before) * shift >> 6
            size = int(root(int(_window_energy(s, extra, back - k)) + quiet))
            match = (dot << 4) // s[h + _NORM] * 256 // size
            match += ((match * match >> 12) * match >> 12) * s[_STRETCH] >> 8
            height = (match << 6) // s[h + _CHANCE]
            if height > _TALLEST:
                height = _TALLEST
            add_peak(s, h, work, ptr16(extra[3]), 0 - _TICKS * k - shift, height)
        k += 1


@micropython.viper
def _rank(work: ptr32, frames: int, dot: int) -> int:
    """How many of the chunk's peaks are taller."""
    taller = 0
    k = _DOTS + frames
    while k > _DOTS:
        other = work[k + 0]
        if other > dot and work[k - 1] <= other and other > work[k + 1]:
            taller += 1
        k -= 1
    return taller


@micropython.viper
def learn(s: ptr32, h: int, extra: object, back: int, weight: int, frames: int):
    """Move the template towards a window's first `frames` and zeros after, by `weight` 256ths."""
    data = ptr8(extra[1])
    terms = s[_TAPS] * s[_CHANNELS]
    at = s[h + _PATTERN]
    end = at + terms
    cut = at + frames * s[_CHANNELS]
    window = int(_byte(s, back + s[_TAPS])) - at
    while at < end:
        shape = ((data[at] ^ 128) << 8) + data[at + terms]
        sample = data[at + window] if at < cut else 0
        shape += (((sample ^ 128) << 8) + 128 - shape) * weight >> 8
        data[at] = (shape >> 8) ^ 128
        data[at + terms] = shape & 255
        at += 1
    s[h + _NORM] = int(root(int(_energy(s, extra, s[h + _PATTERN], s[_TAPS]))))


@micropython.viper
def liveliest(s: ptr32, extra: object) -> int:
    """The window for a seed: among the oldest second's, the one that is loudest near its start."""
    second = s[_SECOND]
    taps = s[_TAPS]
    back = s[_SEEN] - _SETTLE_MS * second // 1000
    if back > s[_HISTORY] - 2 * s[_FRAMES]:
        back = s[_HISTORY] - 2 * s[_FRAMES]
    back -= taps + s[_SEEDS] % 3 * second * 3 // 8
    last = back - second + (second >> 3)
    span = taps * 3 >> 3 if s[_SEEDS] & 1 else s[_BURST]
    most = -1
    found = (s[_SHORTEST] >> 4) + 1
    while back > last and _TICKS * back > s[_SHORTEST]:
        energy = int(_energy(s, extra, int(_byte(s, back + taps - (taps >> 3))), span))
        if energy > most:
            most = energy
            found = back
        back -= 2
    return found


@micropython.viper
def place_mark(s: ptr32, h: int, extra: object):
    """Mark beats on the wave that the anchor marked, or else on the tallest early one."""
    data = ptr8(extra[1])
    channels = s[_CHANNELS]
    terms = s[_TAPS] * channels
    pattern = s[h + _PATTERN]
    most = -1
    i = channels
    while i < terms - channels:
        before = (data[pattern + i - channels] ^ 128) - 128
        at = (data[pattern + i] ^ 128) - 128
        after = (data[pattern + i + channels] ^ 128) - 128
        if at < 0:
            before = 0 - before
            at = 0 - at
            after = 0 - after
        size = at * (2 * terms - i)
        if size > most:
            most = size
            s[_CHANNEL] = i % channels
            s[_FIDUCIAL] = _TICKS * (s[_TAPS] - i // channels) - int(_vertex(before, at, after))
        i += 1

    if s[_ANCHOR_NORM] == 0:
        return
    anchor = s[_FIRST_HYPOTHESIS + _PATTERN] - terms
    most = (s[_ANCHOR_NORM] * s[h + _NORM] >> 8) * _ALIKE
    shift = 1 - s[_TAPS]
    while shift < s[_TAPS]:
        i = shift * channels
        if i < 0:
            dot = int(_correlate(extra, pattern - i, anchor, terms + i, 1, _RESULT))
        else:
            dot = int(_correlate(extra, pattern, anchor + i, terms - i, 1, _RESULT))
        if dot > most:
            most = dot
            fiducial = s[_ANCHOR_FIDUCIAL] + _TICKS * shift
            if fiducial > 0 - _TICKS * s[_TAPS] and fiducial < 2 * _TICKS * s[_TAPS]:
                s[_FIDUCIAL] = fiducial
        shift += 1


@micropython.viper
def drop_anchor(s: ptr32, h: int, data: ptr8):
    """Keep a proven template, by which later ones place their marks."""
    terms = s[_TAPS] * s[_CHANNELS]
    anchor = s[_FIRST_HYPOTHESIS + _PATTERN] - terms
    while terms:
        terms -= 1
        data[anchor + terms] = data[s[h + _PATTERN] + terms]
    s[_ANCHOR_NORM] = s[h + _NORM]
    s[_ANCHOR_FIDUCIAL] = s[_FIDUCIAL]
