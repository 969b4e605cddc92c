"""Cuts a failing input down to a small one that still fails."""

from microbeat.parity.compare import Mismatch, compare
from microbeat.parity.vector import CameraVector, Vector, expect
from microbeat.targets import Target


def shrink(
    vector: Vector | CameraVector, mismatch: Mismatch, target: Target, blocks: tuple[int, ...]
) -> Vector | CameraVector:
    """It tries tails of doubling length, so it costs at most three runs of the input."""
    if isinstance(vector, CameraVector):
        end = mismatch.sample + 1
        return CameraVector(vector.rate_hz, vector.frames[:end], vector.sums[:end])
    hops = mismatch.sample // vector.hop + 1
    for doublings in range(hops.bit_length() + 1):
        first = max(0, hops - 2**doublings)
        counts = vector.counts[first * vector.hop : hops * vector.hop]
        if len(counts):
            small = expect(vector.profile, vector.rate_hz, counts)
            found = compare(small, target, blocks=blocks)
            if found and found.stage == mismatch.stage:
                return small
            if first == 0:
                break
    return vector
