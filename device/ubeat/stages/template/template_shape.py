"""The `template` stage's history and shapes: cutting one, matching it, averaging beats into it."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

# Declared: template
_JOB_PATTERN = const(0)
_JOB_SIGNAL = const(1)
_JOB_TERMS = const(2)
_JOB_STRIDE = const(3)
_JOB_COUNT = const(4)
_JOB_SINK = const(5)
_ENERGY = const(6)
_DOTS = const(7)
_SOURCE = const(0)
_CHANNELS = const(3)
_FRAMES = const(4)
_TAPS = const(5)
_SECOND = const(6)
_HISTORY = const(7)
_NOW = const(21)
_WRITE = const(22)
_SEEDS = const(24)
_PATTERN = const(0)
_POSITION = const(2)
_BEFORE_LAST = const(4)
_LATEST = const(5)
_NORM = const(6)
_WAVE = const(7)
_FIDUCIAL = const(8)
_BACKGROUND = const(9)
_CHUNKS = const(10)
_INTERVAL = const(18)
# End of declared


@micropython.viper
def remember(s: ptr32, m: ptr32, extra: object):
    """Add the hop to the ring. Its start is repeated after its end, so that no window wraps."""
    data = ptr8(extra[1])
    size = s[_HISTORY] * s[_CHANNELS]
    repeated = (s[_TAPS] + s[_FRAMES]) * s[_CHANNELS]
    at = s[_WRITE]
    word = s[_SOURCE]
    end = word + s[_FRAMES] * s[_CHANNELS]
    while word < end:
        value = m[word + 0] & 255
        data[at] = value
        if at < repeated:
            data[at + size] = value
        word += 1
        at += 1
        if at == size:
            at = 0
    s[_WRITE] = at


@micropython.viper
def _place(s: ptr32, frame: int) -> int:
    at = s[_WRITE] + frame * s[_CHANNELS]
    size = s[_HISTORY] * s[_CHANNELS]
    return at if at < size else at - size


@micropython.viper
def _correlate(extra: object, pattern: int, signal: int, terms: int, count: int, sink: int):
    kernel, data, words = extra
    job = ptr32(words)
    job[_JOB_PATTERN] = pattern
    job[_JOB_SIGNAL] = signal
    job[_JOB_TERMS] = terms
    job[_JOB_COUNT] = count
    job[_JOB_SINK] = sink
    kernel(words, data, words)


@micropython.viper
def _norm(s: ptr32, extra: object, at: int, frames: int) -> int:
    _correlate(extra, at, at, frames * s[_CHANNELS], 1, _ENERGY)
    energy = ptr32(extra[2])[_ENERGY]
    root = 0
    bit = 2048
    while bit:
        trial = root + bit
        if trial * trial <= energy:
            root = trial
        bit >>= 1
    return root


@micropython.viper
def _score(correlation: int) -> int:
    capped = correlation if correlation < 1024 else 1024
    square = capped * capped >> 10
    return capped + ((square * square >> 10) * 5 >> 3)


@micropython.viper
def _vertex(before: int, at: int, after: int) -> int:
    bend = 2 * at - before - after
    if bend < 1:
        bend = 1
    shift = (16 * (after - before) + bend) // (2 * bend)
    return -7 if shift < -7 else 7 if shift > 7 else shift


@micropython.viper
def scan(s: ptr32, h: int, extra: object, frames: int):
    """Move on by `frames`, and leave their dot products after the last chunk's final two."""
    words = ptr32(extra[2])
    taps = s[_TAPS]
    words[_JOB_STRIDE] = s[_CHANNELS]
    words[_DOTS] = s[h + _BEFORE_LAST]
    words[_DOTS + 1] = s[h + _LATEST]
    first = int(_place(s, s[h + _POSITION] + 1 - taps))
    _correlate(extra, s[h + _PATTERN], first, taps * s[_CHANNELS], frames, _DOTS + 2)
    s[h + _BEFORE_LAST] = words[_DOTS + frames]
    s[h + _LATEST] = words[_DOTS + 1 + frames]
    s[h + _POSITION] += frames

    norm = int(_norm(s, extra, int(_place(s, s[h + _POSITION] - (frames >> 1) - taps)), taps))
    if norm == 0:
        return
    size = 0
    k = 0
    while k < frames:
        dot = words[_DOTS + 2 + k]
        size += (dot if dot > 0 else 0 - dot) >> 4
        k += 1
    usual = int(_score(size // frames * 256 // (s[h + _NORM] + 1) * 104 // (norm + 1)))
    if s[h + _CHUNKS] < 64:
        s[h + _CHUNKS] += 1
    s[h + _BACKGROUND] += (16 * usual - s[h + _BACKGROUND]) // s[h + _CHUNKS]


@micropython.viper
def peak(s: ptr32, h: int, extra: object, start: int, k: int) -> int:
    """16 × the score of the peak at frame `k` of the chunk, plus its shift, plus 8."""
    words = ptr32(extra[2])
    before = words[_DOTS + k]
    at = words[_DOTS + 1 + k]
    after = words[_DOTS + 2 + k]
    shift = int(_vertex(before, at, after))
    height = (at + ((after - before) * shift >> 6)) * 16 // (s[h + _NORM] + 1)
    if height > 1 << 20:  # Just after learning; the score is at its top long before.
        height = 1 << 20
    norm = int(_norm(s, extra, int(_place(s, start + k - s[_TAPS])), s[_TAPS]))
    return 16 * int(_score(height * 64 // (norm + 1))) + shift + 8


@micropython.viper
def _level(data: ptr8, high: int, terms: int) -> int:
    """A value of a shape, less 128."""
    return ((data[high] ^ 128) << 8) + data[high + terms] - 32896


@micropython.viper
def learn(s: ptr32, h: int, extra: object, end: int, beats: int):
    """Average in the window before `end`."""
    data = ptr8(extra[1])
    terms = s[_TAPS] * s[_CHANNELS]
    pattern = s[h + _PATTERN]
    offset = int(_place(s, end - s[_TAPS])) - pattern
    weight = 256 // beats
    at = pattern
    stop = pattern + terms
    while at < stop:
        # Flipping the sign bit adds 128 to both bytes, which leaves their difference as it is.
        level = ((data[at] ^ 128) << 8) + data[at + terms]
        level += (((data[at + offset] ^ 128) << 8) + 128 - level) * weight >> 8
        data[at] = (level >> 8) ^ 128
        data[at + terms] = level & 255
        at += 1
    s[h + _NORM] = int(_norm(s, extra, pattern, s[_TAPS]))


@micropython.viper
def _height(data: ptr8, high: int, terms: int) -> int:
    level = int(_level(data, high, terms))
    return level if level > 0 else 0 - level


@micropython.viper
def _sharpest(data: ptr8, pattern: int, terms: int, channels: int) -> int:
    best = 0
    highest = -1
    at = pattern + channels
    stop = pattern + terms - channels
    while at < stop:
        low = at + terms
        sides = ((data[at - channels] ^ 128) + (data[at + channels] ^ 128)) << 8
        sides += data[low - channels] + data[low + channels] - 2 * 32896
        size = ((data[at] ^ 128) << 8) + data[low] - 32896 - (sides * 7 >> 4)
        if size < 0:
            size = 0 - size
        if size > highest:
            highest = size
            best = at
        at += 1
    return best


@micropython.viper
def place_beat(s: ptr32, h: int, extra: object, free: int) -> int:
    """Choose the wave that gives a beat its time. Returns whether a held one had to be left."""
    buffer = extra[1]
    channels = s[_CHANNELS]
    terms = s[_TAPS] * channels
    pattern = s[h + _PATTERN]
    wave = int(_sharpest(buffer, pattern, terms, channels))
    withered = 0
    if free == 0:
        held = 0
        highest = -1
        at = s[h + _WAVE] - channels
        while at <= s[h + _WAVE] + channels:
            if at >= channels and at < terms - channels:
                height = int(_height(buffer, pattern + at, terms))
                if height > highest:
                    highest = height
                    held = pattern + at
            at += channels
        if s[h + _INTERVAL] < 20 * s[_TAPS] and int(_height(buffer, wave, terms)) > 2 * highest:
            withered = 1
        else:
            wave = held
    level = int(_level(buffer, wave, terms))
    sign = -1 if level < 0 else 1
    before = sign * int(_level(buffer, wave - channels, terms))
    after = sign * int(_level(buffer, wave + channels, terms))
    s[h + _WAVE] = wave - pattern
    frame = (wave - pattern) // channels
    s[h + _FIDUCIAL] = 16 * (s[_TAPS] - frame) - int(_vertex(before, sign * level, after))
    return withered


@micropython.viper
def liveliest_end(s: ptr32, extra: object) -> int:
    """The end of a window in the oldest history that has a burst of energy early in it."""
    second = s[_SECOND]
    taps = s[_TAPS]
    end = s[_HISTORY] - s[_NOW] + (second >> 1)
    if end < second:
        end = second
    end += taps + s[_SEEDS] % 3 * (second >> 1)
    stop = end + second - (second >> 2)
    half_width = taps // 5
    lead = taps - (taps >> 2 if s[_SEEDS] & 1 else taps >> 1) + half_width
    best = end
    highest = -1
    while end < stop:
        norm = int(_norm(s, extra, int(_place(s, end - lead)), 2 * half_width))
        if norm > highest:
            highest = norm
            best = end
        end += (taps >> 4) + 1
    return best
