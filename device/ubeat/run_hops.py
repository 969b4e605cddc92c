"""The pipeline's inner loop: gathers samples into hops and runs each step on them."""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: bus
_BUS_INPUT = const(5)
_TABLE_COUNT = const(0)
_TABLE_ROWS = const(3)
_EVENT_WORDS = const(10)
_MISSING = const(-536_870_912)
# End of declared


# The pipeline's own words.
_FILLED = const(0)
_HOP_WORDS = const(1)
_EVENTS = const(2)
_TAKEN = const(3)

_LEAST_PROBED = const(8)


@micropython.viper
def _copy(own: ptr32, m: ptr32, source: ptr32, end: int):
    """Apart from `feed`, so that the build can translate it."""
    at = own[_FILLED]
    taken = own[_TAKEN]
    while at < end:
        m[at + _BUS_INPUT] = source[taken + 0]
        at += 1
        taken += 1


@micropython.viper
def feed(own: ptr32, m: ptr32, parts: object, samples: object, words: int, lost: int):
    """Take `words` values from `samples`, or if `lost` as many missing ones."""
    # A Pico takes 400 cycles to subscript an object, so an array of words is read in place.
    # An array does not tell its item size, but only then is its second item its second word.
    in_place = 0
    if words >= _LEAST_PROBED and isinstance(samples, array) and words <= int(len(samples)):  # noqa: RUF046
        source = ptr32(samples)
        source[1] ^= 1
        in_place = int(samples[1])
        source[1] ^= 1
        in_place ^= int(samples[1])
    taken = 0
    while taken < words:
        at = own[_FILLED]
        end = at + words - taken
        if end > own[_HOP_WORDS]:
            end = own[_HOP_WORDS]
        if lost:
            taken += end - at
            while at < end:
                m[_BUS_INPUT + at] = _MISSING
                at += 1
        elif in_place:
            own[_TAKEN] = taken
            taken += end - at
            _copy(own, m, samples, end)
        else:
            while at < end:
                m[_BUS_INPUT + at] = int(samples[taken])
                at += 1
                taken += 1
        own[_FILLED] = end
        if end == own[_HOP_WORDS]:
            own[_FILLED] = 0
            bus, steps, record, on_event = parts
            for step, state, extra in steps:
                step(state, bus, extra)
            words_out = ptr32(record)
            at = own[_EVENTS] + _TABLE_ROWS
            end = at + m[own[_EVENTS] + _TABLE_COUNT] * _EVENT_WORDS
            while at < end:
                word = 0
                while word < _EVENT_WORDS:
                    words_out[word + 0] = m[at + word]
                    word += 1
                on_event(record)
                at += _EVENT_WORDS
