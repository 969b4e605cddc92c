"""The `correlate` kernel on ulab's `dot`, which computes in floats and still gives the same bits.

A float32 holds every integer up to 2^24, and 1,024 products of signed bytes sum to no more than
that. Longer patterns go in pieces, which are added as integers.
"""

from micropython import const
from ulab import numpy as np

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array

_PATTERN = const(0)
_SIGNAL = const(1)
_TERMS = const(2)
_STRIDE = const(3)
_COUNT = const(4)
_SINK = const(5)

# Some boards drop a float's last two bits to fit it in a pointer, and are exact up to 2^22. They
# may fill those bits in by a guess, so one value that survives proves nothing.
_WHOLE_FLOATS = all(int(float(n)) == n for n in range((1 << 24) - 4, 1 << 24))
_EXACT_TERMS = 1024 if _WHOLE_FLOATS else 256


def correlate(job: "array[int]", data: bytearray, out: "array[int]") -> None:
    signed = np.frombuffer(data, dtype=np.int8)
    dot = np.dot
    stride = job[_STRIDE]
    sinks = range(job[_SINK], job[_SINK] + job[_COUNT])
    for sink in sinks:
        out[sink] = 0
    for done in range(0, job[_TERMS], _EXACT_TERMS):
        terms = min(job[_TERMS] - done, _EXACT_TERMS)
        at = job[_PATTERN] + done
        pattern = signed[at : at + terms]
        at = job[_SIGNAL] + done
        for sink in sinks:
            out[sink] += int(dot(pattern, signed[at : at + terms]))
            at += stride
