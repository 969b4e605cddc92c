"""Puts a timer's time-stamped readings on an even grid. See shared_specs/acquisition.md."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: tick_ring
_MISSING = const(-536_870_912)
_TICK_MASK = const(268_435_455)
_HEAD = const(0)
_TAIL = const(1)
_SIZE = const(2)
_CHANNELS = const(3)
_PERIOD_US = const(4)
_EXPECTED_US = const(5)
_CREDIT = const(6)
_HOLE = const(7)
_BRIDGED = const(8)
_LAST = const(9)
# End of declared


_NO_HOLE = const(0)
_BRIDGING = const(1)
_LOSING = const(2)

_HALF_MASK = const(1 << 27)
_LONGEST_BRIDGE_US = const(24_000)
_BRIDGE_COST = const(8)
_MOST_CREDIT = const(256)


@micropython.viper
def drain(s: ptr32, ring: ptr32, sink: ptr32, room: int) -> int:
    """Write up to `room` frames, one for each period that has passed, and return how many."""
    channels = s[_CHANNELS]
    period = s[_PERIOD_US]
    frames = 0
    while frames < room and s[_TAIL] != s[_HEAD]:
        at = s[_TAIL]
        stamp = ring[at + 0] & _TICK_MASK
        if s[_EXPECTED_US] < 0:
            s[_EXPECTED_US] = stamp
        late = ((stamp - s[_EXPECTED_US] + _HALF_MASK) & _TICK_MASK) - _HALF_MASK
        # Below 0: one of the callbacks that queued up behind a late one, and so a duplicate.
        missed = (late + (period >> 2)) // period
        if missed >= 0:
            pull = 0
            if missed == 0:
                s[_HOLE] = _NO_HOLE
                if s[_CREDIT] < _MOST_CREDIT:
                    s[_CREDIT] += 1
                pull = period >> 6
                if late < pull:
                    pull = late if late > 0 - pull else 0 - pull
            elif s[_HOLE] == _NO_HOLE:
                s[_HOLE] = _LOSING
                if missed * period <= _LONGEST_BRIDGE_US and missed * _BRIDGE_COST <= s[_CREDIT]:
                    s[_HOLE] = _BRIDGING
                    s[_CREDIT] -= missed * _BRIDGE_COST
                    s[_BRIDGED] = (s[_BRIDGED] + missed) & _TICK_MASK
            i = 0
            while i < channels:
                value = ring[at + 1 + i]
                if missed:
                    value = s[_LAST + i] + (value - s[_LAST + i]) // (missed + 1)
                s[_LAST + i] = value
                sink[frames * channels + i] = _MISSING if s[_HOLE] == _LOSING else value
                i += 1
            frames += 1
            s[_EXPECTED_US] = (s[_EXPECTED_US] + period + pull) & _TICK_MASK
        if missed <= 0:
            at += channels + 1
            s[_TAIL] = at if at < s[_SIZE] else 0
    return frames
