"""The template match of shared_specs/routines.md."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from microbeat.reference.bus import Words

# Declared: match
_PERFECT = 1000
# End of declared

_VALUES_AT_ONCE = 1 << 18


def scores(counts: Words, template: Words) -> Words:
    """One for each whole window."""
    pattern = _bytes(template[None])
    pattern_root = _root(pattern)
    windows = sliding_window_view(counts, len(template))
    step = _VALUES_AT_ONCE // len(template)
    found = []
    for part in (_bytes(windows[start : start + step]) for start in range(0, len(windows), step)):
        share = _centred(pattern, part) // np.maximum(_root(part), 1)
        found.append((share * _PERFECT + pattern_root // 2) // pattern_root)
    return np.concatenate(found).clip(-_PERFECT, _PERFECT)


def _bytes(rows: Words) -> Words:
    risen = rows - rows.min(axis=1, keepdims=True)
    _, bits = np.frexp(risen.max(axis=1, keepdims=True))
    return (risen << 8 >> bits) - 128


def _centred(a: Words, b: Words) -> Words:
    return 64 * ((a * b).sum(axis=1) - a.sum(axis=1) * b.sum(axis=1) // a.shape[1])


def _root(rows: Words) -> Words:
    return np.sqrt(_centred(rows, rows)).astype(np.int64)
