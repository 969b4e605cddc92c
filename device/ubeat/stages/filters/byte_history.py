"""What stages share that run the correlate kernel over the recent past of a byte signal."""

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
def slide(m: ptr32, source: int, channels: int, frames: int, data: ptr8, length: int):
    """Append a hop to each channel's `length` bytes, which lie one after the other in `data`."""
    at = 0
    channel = 0
    while channel < channels:
        end = at + length - frames
        while at < end:
            data[at] = data[at + frames]
            at += 1
        word = source + channel
        end += frames
        while at < end:
            data[at] = m[word + 0] & 255
            word += channels
            at += 1
        channel += 1


@micropython.viper
def dots(extra: object, pattern: int, signal: int, terms: int, count: int, sink: int):
    """Correlate at `count` successive lags. `extra` is the kernel, its data, and its job,
    whose further words take the results."""
    kernel, data, words = extra
    job = ptr32(words)
    job[_JOB_PATTERN] = pattern
    job[_JOB_SIGNAL] = signal
    job[_JOB_TERMS] = terms
    job[_JOB_STRIDE] = 1
    job[_JOB_COUNT] = count
    job[_JOB_SINK] = sink
    kernel(words, data, words)
