"""What stages share that run the correlate kernel over the recent past of a byte signal."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper import ptr8, ptr32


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
    whose words from 6 on take the results."""
    kernel, data, words = extra
    job = ptr32(words)
    job[0] = pattern
    job[1] = signal
    job[2] = terms
    job[3] = 1
    job[4] = count
    job[5] = sink
    kernel(words, data, words)
