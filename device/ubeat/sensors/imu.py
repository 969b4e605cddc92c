"""What the IMUs on I2C share. Channels are acceleration X, Y, Z (±2 g), then rotation (±250°/s)."""

from array import array

from micropython import const

from ubeat import backend
from ubeat.sensors.fifo_chip import MOST_FRAMES, FifoChip

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class IMU(FifoChip):
    def __init__(self, i2c: "Any", rate_millihz: int, channels: int, address: "int | None") -> None:
        if channels not in (3, 6):
            raise ValueError("an IMU gives 3 or 6 channels")
        super().__init__(i2c, rate_millihz, channels, address)

    def lay_out(self, frame_bytes: int, acceleration: int, rotation: int, high_byte: int) -> None:
        """Say at which bytes of a frame each sensor begins, and which byte of a word is high."""
        self.reserve(frame_bytes)
        self.frame_bytes, self.count = frame_bytes, bytearray(2)
        places = [(acceleration, rotation)[i // 3] + i % 3 * 2 for i in range(self.channels)]
        self.layout = array(
            "i", [0, len(self.bytes), self.channels, frame_bytes, high_byte, 0] + places
        )
        self._unpack = backend.load("fifo_words").unpack

    def count_frames(self, register: int, most_bytes: int) -> int:
        """From a count of bytes, high byte first."""
        count = self.count
        # A part of a frame is either being written, or the trace of a lost byte.
        for _ in range(3):
            self.i2c.readfrom_mem_into(self.address, register, count)
            held = count[0] << 8 | count[1]
            if held > most_bytes:
                raise self.overflow()
            if held % self.frame_bytes == 0:
                return held // self.frame_bytes
        raise self.misaligned()

    def take(self, register: int, frames: int, samples: "array[int]") -> int:
        """Read and unpack as many of `frames` as have room."""
        frames = min(frames, len(samples) // self.channels, MOST_FRAMES)
        if frames:
            self.i2c.readfrom_mem_into(self.address, register, self.views[frames])
            self.layout[0] = 0
            self._unpack(self.layout, self.bytes, samples, frames)
        return frames
