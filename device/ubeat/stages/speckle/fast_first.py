"""Swaps two channels if the first runs straighter than the second."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: fast_first
_MOST_STEP = const(65536)
_STRAIGHTEST = const(8)
_CHANCE_LEAD = const(1)
_KEEPING_VOTES = const(2)
_SWAPPING_VOTES = const(2)
_MOST_VOTES = const(256)
_CHANNELS = const(2)
_SOURCE = const(0)
_SINK = const(1)
_FRAMES = const(2)
_VOTES = const(3)
_LAST = const(4)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    source = s[_SOURCE]
    end = _CHANNELS * s[_FRAMES]
    lead = 0
    channel = 0
    while channel < _CHANNELS:
        last = s[_LAST + channel]
        net = 0
        path = 1
        i = channel
        while i < end:
            change = m[source + i] - last
            last += change
            if change > _MOST_STEP:
                change = _MOST_STEP
            elif change < 0 - _MOST_STEP:
                change = 0 - _MOST_STEP
            net += change
            path += change if change > 0 else 0 - change
            i += _CHANNELS
        s[_LAST + channel] = last
        lead += (1 - 2 * channel) * (_STRAIGHTEST * (net if net > 0 else 0 - net) // path)
        channel += 1
    if lead > _CHANCE_LEAD and s[_VOTES] < _MOST_VOTES:
        s[_VOTES] += 1
    elif lead < 0 - _CHANCE_LEAD:
        s[_VOTES] = (
            s[_VOTES] - _KEEPING_VOTES
            if s[_VOTES] > _KEEPING_VOTES - _MOST_VOTES
            else 0 - _MOST_VOTES
        )
    swap = 1 if s[_VOTES] > _SWAPPING_VOTES else 0
    sink = s[_SINK]
    i = 0
    while i < end:
        m[sink + i] = m[source + (i ^ swap)]
        i += 1
