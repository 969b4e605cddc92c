"""Band-pass, template matching and Pan-Tompkins, each alone: see shared_specs/routines.md.

`microbeat routine` prints the line that makes one.
"""

import io
import struct
from array import array

from micropython import const

from ubeat import backend
from ubeat.pipeline import Pipeline, zeros

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

# Declared: bandpass
_MOST_TERMS = const(1024)
_SECTION_WORDS = const(5)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_COEFFICIENTS = const(5)
_X1 = const(0)
_X2 = const(1)
_DELAYS_WORDS = const(5)
# End of declared
# Declared: match
_OLDEST = const(5)
_WINDOW = const(9)
# End of declared

_PIECE_FRAMES = const(32)
_INT16 = const(104)  # ulab's dtypes
_UINT16 = const(72)
_BEAT = const(1)


class _Routine:
    """Cuts blocks into pieces. The bus holds a piece, and in its second half the results."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._half = half = _PIECE_FRAMES * channels
        self._bus = zeros(2 * half)
        self._copy = backend.load("copy_words")
        self._bytes = io.BytesIO()
        self._bytes.write(bytes(2 * half))  # Given at once, it would be copied at the first write.
        self._signed = array("h", bytes(2 * half))
        self._unsigned = array("H", bytes(2 * half))

    def feed(self, block: "Any", out: "Any", count: int = -1) -> int:
        """Take a block of counts, or its first `count`. Returns how many results `out` has got."""
        size = _size(block)
        count = size if count < 0 else count
        if count > size or count % self._channels:
            raise ValueError("the block is too short, or ends within a frame")
        taken = given = 0
        while taken < count:
            piece = min(count - taken, self._half)
            self._take(block, taken, piece)
            taken += piece
            given += self._give(out, given, self._run(piece // self._channels))
        return given

    def _run(self, frames: int) -> int:
        raise NotImplementedError

    def _take(self, block: "Any", first: int, count: int) -> None:
        dtype = getattr(block, "dtype", 0)
        if dtype == _INT16 or dtype == _UINT16:
            # Indexing an ndarray allocates, and copying its bytes does not.
            stream = self._bytes  # type: Any
            stream.seek(0)
            stream.write(block, 2 * first, 2 * count)
            block = self._signed if dtype == _INT16 else self._unsigned
            first = 0
            stream.seek(0)
            stream.readinto(block)
        self._copy.take(self._bus, block, first, count)

    def _give(self, out: "Any", first: int, count: int) -> int:
        if first + count > _size(out):
            raise ValueError("`out` has no room for the results")
        if getattr(out, "dtype", 0) == _INT16:
            for i in range(count):
                struct.pack_into("h", out, 2 * (first + i), self._bus[self._half + i])
        else:
            self._copy.give(self._bus, self._half, out, first, count)
        return count


def _size(block: "Any") -> int:
    return getattr(block, "size", 0) or len(block)


class _Step(_Routine):
    """One stage, which is told before each piece how many frames that has."""

    def __init__(
        self, name: str, channels: int, parameters: "Sequence[int]", state_words: int
    ) -> None:
        super().__init__(channels)
        stage = backend.load(name)
        self._state = state = zeros(_FRAMES + 1 + len(parameters) + state_words)
        state[_SINK], state[_CHANNELS] = self._half, channels
        for i, word in enumerate(parameters):
            state[_FRAMES + 1 + i] = word
        self._step = stage.step
        self._extra = stage.setup(state) if hasattr(stage, "setup") else None

    def _run(self, frames: int) -> int:
        self._state[_FRAMES] = frames
        self._step(self._state, self._bus, self._extra)
        return frames * self._channels


class BandPass(_Step):
    """Gives a filtered count for each count. Channels are interleaved."""

    def __init__(self, coefficients: "Sequence[int]", channels: int = 1) -> None:
        sections = len(coefficients) // _SECTION_WORDS
        if sections < 1 or channels < 1 or len(coefficients) % _SECTION_WORDS:
            raise ValueError("a filter needs a channel, and five coefficients a section")
        state_words = sections * channels * _DELAYS_WORDS
        super().__init__("bandpass", channels, [sections] + list(coefficients), state_words)
        self._unprimed_at = _COEFFICIENTS + len(coefficients)

    def _run(self, frames: int) -> int:
        if self._unprimed_at:
            # As if the first count had always been there, so that an offset does not ring.
            for channel in range(self._channels):
                at = self._unprimed_at + channel * _DELAYS_WORDS
                self._state[at + _X1] = self._state[at + _X2] = self._bus[channel]
            self._unprimed_at = 0
        return _Step._run(self, frames)


class TemplateMatch(_Step):
    """Gives for each count the correlation, in thousandths, of the window that ends there."""

    def __init__(self, template: "Sequence[int]") -> None:
        counts = [int(count) for count in template]
        if not 2 <= len(counts) <= _MOST_TERMS or min(counts) == max(counts):
            raise ValueError("a template has 2 to 1024 counts, and is not flat")
        super().__init__("match", 1, [len(counts)] + [0] * (_WINDOW - _OLDEST) + counts, 0)


class PanTompkins(_Routine):
    """Gives the number of each R wave's sample, counted from the first that was fed."""

    def __init__(self, rate_millihz: int, stages: "Sequence[str]", words: "Sequence[int]") -> None:
        self._pipeline = Pipeline(stages, words, self._on_event, True)
        super().__init__(self._pipeline.channels)
        self._hertz, self._millihertz = divmod(rate_millihz, 1000)
        self._found = 0

    def finish(self, out: "Any") -> int:
        """End a recording, and give the beats that were still being weighed."""
        self._found = 0
        self._pipeline.finish()
        return self._give(out, 0, self._found)

    def _run(self, frames: int) -> int:
        self._found = 0
        self._pipeline.feed(self._bus, frames)
        return self._found

    def _on_event(self, record: "array[int]") -> None:
        if record[0] != _BEAT:
            return
        # The time by the rate, in parts that each fit a small integer.
        second, tenths_ms = record[1], record[2]
        hertz, millihertz = self._hertz, self._millihertz
        whole = second * hertz + second // 1000 * millihertz
        parts = second % 1000 * millihertz * 10 + tenths_ms * hertz + tenths_ms * millihertz // 1000
        self._bus[self._half + self._found] = whole + (parts + 5000) // 10000
        self._found += 1
