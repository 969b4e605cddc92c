"""Removes the offset, spikes, steps and wraps, bridges short losses and raises the hop's flags."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: repair
_FLAG_LOST = const(1)
_FLAG_FLAT = const(2)
_FLAG_CLIPPED = const(4)
_FLAG_FINAL = const(8)
_BUS_FLAGS = const(0)
_BUS_PADDED = const(1)
_BUS_LOST = const(2)
_BUS_FIRST_LOST = const(3)
_BUS_LAST_LOST = const(4)
_BUS_INPUT = const(5)
_COUNT_BITS = const(24)
_MISSING = const(-536_870_912)
_LEAST_CLIPPED_RANGE = const(64)
_RAIL = const(8_388_608)
_FADE_BITS = const(2)
_LEARNING_WATCHES = const(4)
_LEAST_USUAL = const(3)
_LEARN_BITS = const(5)
_FLAT_BITS = const(2)
_LEAST_MODULUS = const(256)
_SINK = const(0)
_CHANNELS = const(1)
_FRAMES = const(2)
_CLIP_SAMPLES = const(3)
_RATIO = const(4)
_WIDEST = const(5)
_LASTING = const(6)
_LONGEST = const(7)
_FADE_HOPS = const(8)
_MOST_BRIDGED = const(9)
_MOST_SPIKES = const(10)
_PHASE = const(11)
_LAST = const(12)
_JOINED = const(13)
_LEVEL = const(14)
_HIGH = const(15)
_LOW = const(16)
_USUAL = const(17)
_QUIET = const(18)
_LOST = const(19)
_WILD = const(20)
_SUSPECT = const(21)
_BRIDGED = const(22)
_SPIKES = const(23)
_WATCHES = const(24)
_WATCH = const(25)
_CLAIM = const(26)
_NET = const(27)
_CHANNEL_WORDS = const(16)
# End of declared


@micropython.viper
def _lose(s: ptr32, m: ptr32, at: int, frame: int):
    """Count a missing sample, and put it on the bus once it belongs to a gap."""
    if frame >= s[_FRAMES] - m[_BUS_PADDED]:
        return
    s[at + _QUIET] = -1
    lost = 1
    if s[at + _JOINED]:
        lost += s[at + _LOST]
        s[at + _LOST] = lost
        if lost <= s[_LONGEST] and s[at + _BRIDGED] < s[_MOST_BRIDGED]:
            s[at + _BRIDGED] += 1
            return
        s[at + _JOINED] = 0
    if at == 0:
        if m[_BUS_LOST] == 0:
            m[_BUS_FIRST_LOST] = frame + 1 - lost
        m[_BUS_LAST_LOST] = frame
        m[_BUS_LOST] += lost


@micropython.viper
def _wrap(last: int, sample: int) -> int:
    """The modulus of the register that could have wrapped between two samples, or 0."""
    low = last if last < sample else sample
    high = last + sample - low
    modulus = _LEAST_MODULUS
    while modulus < high - low:
        modulus <<= 1
    if high - low <= modulus - (modulus >> 2):
        return 0
    if low < 0:
        low += modulus >> 1
        high += modulus >> 1
    return modulus if low >= 0 and high < modulus else 0


@micropython.viper
def _count_spike(s: ptr32, at: int, size: int):
    if s[at + _SPIKES] < s[_MOST_SPIKES]:
        s[at + _SPIKES] += 1
    elif size > s[at + _USUAL]:
        s[at + _USUAL] = size if size < s[at + _USUAL] << 1 else s[at + _USUAL] << 1


@micropython.viper
def _examine(s: ptr32, at: int, sample: int) -> int:
    """The change that a present sample brings to the level, or MISSING if it is held back."""
    change = sample - s[at + _LAST]
    usual = s[at + _USUAL]
    limit = usual * s[_RATIO]
    steps = s[at + _LOST] + 1
    modulus = int(_wrap(s[at + _LAST], sample))
    span = change if change > 0 else 0 - change
    if modulus and span // steps > limit:
        change += modulus if change < 0 else 0 - modulus
        span = modulus - span
    size = span // steps
    if size > limit and s[at + _WATCHES] == _LEARNING_WATCHES:
        if s[at + _WILD] == 0:
            s[at + _SUSPECT] = sample
            _count_spike(s, at, size)
        if s[at + _WILD] < s[_WIDEST]:
            s[at + _WILD] += 1
            return _MISSING
        since = sample - s[at + _SUSPECT]
        if (since if since > 0 else 0 - since) << _FLAT_BITS < span:
            # The rails stay where they are in counts, so they move against the step.
            s[at + _HIGH] = int(_clamp(s[at + _HIGH] + since - change))
            s[at + _LOW] = int(_clamp(s[at + _LOW] + since - change))
            change = since
        s[at + _WATCH] = 0
        usual <<= 1
        s[at + _USUAL] = usual if usual > size >> _LEARN_BITS else size >> _LEARN_BITS
        return change
    if s[at + _WATCH] == 0 and size > usual and modulus == 0:
        s[at + _WATCH] = s[_LASTING]
        s[at + _CLAIM] = size
        s[at + _NET] = 0
    if s[at + _WATCH]:
        s[at + _WATCH] -= 1
        size = s[at + _NET] + change
        s[at + _NET] = size
        if size < 0:
            size = 0 - size
        if size > s[at + _CLAIM]:
            size = s[at + _CLAIM]
        if s[at + _WATCH] == 0:
            if s[at + _WATCHES] < _LEARNING_WATCHES and s[_LASTING] > 1:
                s[at + _WATCHES] += 1
            if size > usual:
                s[at + _USUAL] = size
            else:
                _count_spike(s, at, s[at + _CLAIM])
    return change


@micropython.viper
def _clamp(level: int) -> int:
    return _RAIL if level > _RAIL else level if level > 0 - _RAIL else 0 - _RAIL


@micropython.viper
def _mend(s: ptr32, m: ptr32, at: int, i: int) -> int:
    """As `_examine`, for any sample. It also redraws what was held back in this hop."""
    sample = m[_BUS_INPUT + i]
    channels = s[_CHANNELS]
    if ((sample >> _COUNT_BITS) + 1) >> 1:
        _lose(s, m, at, i // channels)
        return _MISSING
    change = 0
    if s[at + _JOINED]:
        s[at + _QUIET] = -1
        change = int(_examine(s, at, sample))
        if change == _MISSING:
            return change
        steps = s[at + _LOST] + s[at + _WILD] + 1
        level = int(_clamp(s[at + _LEVEL] + change))
        rise = level - s[at + _LEVEL]
        back = 1
        while back < steps and i >= channels:
            i -= channels
            m[s[_SINK] + i] = level - rise // steps * back - rise % steps * back // steps
            back += 1
    s[at + _JOINED] = 1
    s[at + _LOST] = 0
    s[at + _WILD] = 0
    if s[at + _WATCH] == 0:
        s[at + _QUIET] = s[at + _USUAL]
    return change


@micropython.viper
def _glide(s: ptr32, m: ptr32, at: int, i: int) -> int:
    """Take the samples that need no second look, as nearly all do. Returns where they end."""
    last = s[at + _LAST]
    offset = s[at + _LEVEL] - last
    low = s[at + _LOW] - offset
    high = s[at + _HIGH] - offset
    if low >> _COUNT_BITS < -1 or high >> _COUNT_BITS > 0:
        return i
    quiet = s[at + _QUIET]
    sink = s[_SINK]
    stride = s[_CHANNELS]
    end = s[_FRAMES] * stride
    while i < end:
        sample = m[_BUS_INPUT + i]
        if sample <= low or sample >= high or sample - last > quiet or last - sample > quiet:
            break
        last = sample
        m[sink + i] = sample + offset
        i += stride
    s[at + _LAST] = last
    s[at + _LEVEL] = last + offset
    return i


@micropython.viper
def _run_channel(s: ptr32, m: ptr32, at: int, i: int) -> int:
    """Return the flags FLAT and CLIPPED as they apply to one channel."""
    end = s[_FRAMES] * s[_CHANNELS]
    moved = 0
    pinned = 0
    while i < end:
        sample = m[_BUS_INPUT + i]
        change = _MISSING if ((sample >> _COUNT_BITS) + 1) >> 1 else sample - s[at + _LAST]
        if (change if change > 0 else 0 - change) > s[at + _QUIET]:
            change = int(_mend(s, m, at, i))
        level = s[at + _LEVEL]
        gliding = 0
        if change != _MISSING:
            s[at + _LAST] = sample
            level += change
            moved |= change
            if level >= s[at + _HIGH]:
                if level > _RAIL:
                    level = _RAIL
                if level == s[at + _HIGH]:
                    pinned += 1
                s[at + _HIGH] = level
            elif level <= s[at + _LOW]:
                if level < 0 - _RAIL:
                    level = 0 - _RAIL
                if level == s[at + _LOW]:
                    pinned += 1
                s[at + _LOW] = level
            else:
                gliding = moved
            s[at + _LEVEL] = level
        m[s[_SINK] + i] = level
        i += s[_CHANNELS]
        if gliding and s[at + _QUIET] > 0:
            i = int(_glide(s, m, at, i))
    flags = 0 if moved else _FLAG_FLAT
    if pinned >= s[_CLIP_SAMPLES] and s[at + _HIGH] - s[at + _LOW] >= _LEAST_CLIPPED_RANGE:
        flags |= _FLAG_CLIPPED
    return flags


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    m[_BUS_LOST] = 0
    m[_BUS_FIRST_LOST] = 0
    m[_BUS_LAST_LOST] = 0
    flags = _FLAG_FLAT
    channel = 0
    while channel < s[_CHANNELS]:
        at = channel * _CHANNEL_WORDS
        if s[_PHASE] == 0:
            usual = s[at + _USUAL] - (s[at + _USUAL] >> _FADE_BITS)
            s[at + _USUAL] = usual if usual > _LEAST_USUAL else _LEAST_USUAL
            s[at + _QUIET] = -1
            s[at + _BRIDGED] = 0
            s[at + _SPIKES] = 0
            if s[at + _WATCHES] < _LEARNING_WATCHES and s[_LASTING] == 1:
                s[at + _WATCHES] += 1
        own = int(_run_channel(s, m, at, channel))
        flags = (flags & own & _FLAG_FLAT) | ((flags | own) & _FLAG_CLIPPED)
        channel += 1
    s[_PHASE] = s[_PHASE] + 1 if s[_PHASE] + 1 < s[_FADE_HOPS] else 0
    if m[_BUS_LOST]:
        flags |= _FLAG_LOST
    m[_BUS_FLAGS] = flags | _FLAG_FINAL if m[_BUS_PADDED] else flags
