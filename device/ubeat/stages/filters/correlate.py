"""The kernel under all correlation and FIR work: dot products of signed bytes."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

# Declared: filters/family
_JOB_PATTERN = const(0)
_JOB_SIGNAL = const(1)
_JOB_TERMS = const(2)
_JOB_STRIDE = const(3)
_JOB_COUNT = const(4)
_JOB_SINK = const(5)
# End of declared


@micropython.viper
def correlate(job: ptr32, data: ptr8, out: ptr32):
    """out[sink + k] = sum(data[pattern + i] * data[signal + k * stride + i]) for k < count."""
    pattern = job[_JOB_PATTERN]
    end = pattern + job[_JOB_TERMS]
    offset = job[_JOB_SIGNAL] - pattern
    k = 0
    while k < job[_JOB_COUNT]:
        total = 0
        i = pattern
        while i < end:
            total += ((data[i] ^ 128) - 128) * ((data[i + offset] ^ 128) - 128)
            i += 1
        out[job[_JOB_SINK] + k] = total
        offset += job[_JOB_STRIDE]
        k += 1
