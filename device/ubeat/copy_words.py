"""Between a user's sequence of any item size, and an array of words."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper import ptr32


@micropython.viper
def take(words: ptr32, block: object, first: int, count: int):
    for i in range(count):
        words[i + 0] = int(block[first + i])


@micropython.viper
def give(words: ptr32, at: int, out: object, first: int, count: int):
    for i in range(count):
        out[first + i] = words[at + i]
