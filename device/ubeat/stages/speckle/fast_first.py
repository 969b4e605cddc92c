"""Swaps two channels if the first runs straighter than the second."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SOURCE = const(0)
_SINK = const(1)
_FRAMES = const(2)
# State.
_VOTES = const(3)
_LAST = const(4)

_MAX_STEP = const(1 << 16)
_MAX_VOTES = const(256)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    source = s[_SOURCE]
    end = 2 * s[_FRAMES]
    lead = 0
    channel = 0
    while channel < 2:
        last = s[_LAST + channel]
        net = 0
        path = 1
        i = channel
        while i < end:
            change = m[source + i] - last
            last += change
            if change > _MAX_STEP:
                change = _MAX_STEP
            elif change < 0 - _MAX_STEP:
                change = 0 - _MAX_STEP
            net += change
            path += change if change > 0 else 0 - change
            i += 2
        s[_LAST + channel] = last
        lead += (1 - 2 * channel) * (8 * (net if net > 0 else 0 - net) // path)
        channel += 1
    if lead > 1 and s[_VOTES] < _MAX_VOTES:
        s[_VOTES] += 1
    elif lead < -1:
        s[_VOTES] = s[_VOTES] - 2 if s[_VOTES] > 2 - _MAX_VOTES else 0 - _MAX_VOTES
    swap = 1 if s[_VOTES] > 2 else 0
    sink = s[_SINK]
    i = 0
    while i < end:
        m[sink + i] = m[source + (i ^ swap)]
        i += 1
