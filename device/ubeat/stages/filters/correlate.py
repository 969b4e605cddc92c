"""The kernel under all correlation and FIR work: dot products of signed bytes."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

# The job's words. All but the last address `data`.
_PATTERN = const(0)
_SIGNAL = const(1)
_TERMS = const(2)
_STRIDE = const(3)
_COUNT = const(4)
_SINK = const(5)


@micropython.viper
def correlate(job: ptr32, data: ptr8, out: ptr32):
    """out[sink + k] = sum(data[pattern + i] * data[signal + k * stride + i]) for k < count."""
    pattern = job[_PATTERN]
    end = pattern + job[_TERMS]
    offset = job[_SIGNAL] - pattern
    k = 0
    while k < job[_COUNT]:
        total = 0
        i = pattern
        while i < end:
            total += ((data[i] ^ 128) - 128) * ((data[i + offset] ^ 128) - 128)
            i += 1
        out[job[_SINK] + k] = total
        offset += job[_STRIDE]
        k += 1
