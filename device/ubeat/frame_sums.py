"""The camera's kernel: see shared_specs/camera.md."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper import ptr8, ptr32


@micropython.viper
def frame_sums(frame: ptr8, previous: ptr8, reference: ptr8, sums: ptr32):
    """Over sums[2] pixels, set sums[0] and sums[1] to the absolute differences from
    `previous` and from `reference`, and copy the frame into `previous`."""
    i = sums[2]
    change = 0
    distance = 0
    while i > 0:
        i -= 1
        pixel = frame[i]
        difference = pixel - previous[i]
        if difference < 0:
            change -= difference
        else:
            change += difference
        difference = pixel - reference[i]
        if difference < 0:
            distance -= difference
        else:
            distance += difference
        previous[i] = pixel
    sums[0] = change
    sums[1] = distance
