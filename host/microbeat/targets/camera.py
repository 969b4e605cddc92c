"""Turns camera frames into their two sums on a target."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microbeat.errors import InputError
from microbeat.reference import camera
from microbeat.targets.choice import Target, open_target

_PUSH = """
def push(count, locked):
    from micropython import heap_lock, heap_unlock
    for _ in range(count):
        receive(frame)
        if locked:
            heap_lock()
        sums = camera.push(frame)
        if locked:
            heap_unlock()
        send(sums[:2])
"""


def frame_sums(
    frames: NDArray[Any],
    rate_hz: float,
    target: str | Target,
    *,
    progress: Callable[[float], None] | None = None,
    heap_lock: bool = False,
) -> NDArray[np.int32]:
    """The (frames, 2) counts of uint8 (frames, rows, columns) video."""
    if target in ("host", "native"):
        return camera.frame_sums(frames, rate_hz)
    pixels = camera.thinned(frames[:1]).shape[1]
    if not 1 <= rate_hz <= 2000:
        raise InputError(f"the frame rate must be 1 to 2000 Hz, not {rate_hz}")
    sums = np.empty((len(frames), 2), np.int32)
    with open_target(target) as chosen:
        runtime = chosen.runtime
        chosen.load(["ubeat.camera"], [])
        runtime.exec(
            f"camera = runner = None\nfrom ubeat.camera import Camera\n{_PUSH}\n"
            f"camera, frame = Camera({pixels}, {round(rate_hz)}), bytearray({pixels})"
        )
        step = max(1, runtime.chunk_bytes // pixels)
        for start in range(0, len(frames), step):
            part = camera.thinned(frames[start : start + step])
            reply = runtime.exec(f"push({len(part)}, {heap_lock})", part.tobytes())
            sums[start : start + step] = np.frombuffer(reply.data, "<i4").reshape(-1, 2)
            if progress:
                progress((start + len(part)) / len(frames))
        runtime.exec("del camera, frame")
    return sums
