"""A signal drawn in characters."""

from typing import Any

import numpy as np

_BRAILLE = 0x2800
# The bit of each dot in a Braille character, from the top.
_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])


def waveform(
    values: "np.ma.MaskedArray[Any, Any]", columns: int, rows: int, axis: int, ascii_only: bool
) -> list[str]:
    """Each column of dots spans all its samples, so no spike is lost. Masked ones leave a blank."""
    tall, wide = (1, 1) if ascii_only else _DOTS.shape
    low, high = (int(values.min()), int(values.max())) if values.count() else (0, 0)
    depths = ((high - values) / max(high - low, 1) * (rows * tall - 1) + 0.5).astype(int)
    dots = np.zeros((rows * tall, columns * wide), bool)
    edges = np.linspace(0, len(values) - 1, columns * wide + 1).round().astype(int)
    for column in range(columns * wide):
        if len(span := depths[edges[column] : edges[column + 1] + 1].compressed()):
            dots[span.min() : span.max() + 1, column] = True
    if ascii_only:
        lines = ["".join(" *"[dot] for dot in row) for row in dots.tolist()]
    else:
        codes = np.einsum("ryCx,yx->rC", dots.reshape(rows, tall, columns, wide), _DOTS)
        lines = ["".join(chr(_BRAILLE + c) if c else " " for c in row) for row in codes.tolist()]
    labels = {0: str(high), rows - 1: str(low)}
    return [f"{labels.get(row, ''):>{axis - 1}} {line}" for row, line in enumerate(lines)]
