"""Arithmetic that `qrs` and `upstroke` share: shared_specs/stages/pantompkins/wave_rows.md."""

import numpy as np

from microbeat.reference.bus import Words

# Declared: pantompkins/family
_WINDOW_UP = 0
_WINDOW_DOWN = 1
_LARGEST_SIZE = 536_870_912
# End of declared


def unscaled(size: Words, windows: Words, hop: Words) -> Words:
    """A size of 0 or more, back in the band-passed signal's units."""
    up, down = windows[hop, _WINDOW_UP], windows[hop, _WINDOW_DOWN]
    return np.minimum(size >> up << down, _LARGEST_SIZE)
