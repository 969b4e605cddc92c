"""The records of shared_specs/stages/template/template.md. Times count from the first frame."""

from typing import Any, TypeAlias

import numpy as np

# Numba reads the fields of these NumPy records as attributes, which no static type describes.
Record: TypeAlias = Any
Records: TypeAlias = Any

ONE = 1024


def _record(*fields: str) -> np.dtype[np.void]:
    """No field may share a name with a method of NumPy's scalars, such as `mean`."""
    return np.dtype((np.record, [(name, np.int64) for name in fields]), align=True)


HYPOTHESIS = _record(
    *("position", "before_last", "latest", "norm", "wave", "fiducial"),
    *("background", "chunks", "highest", "nodes", "top"),
    *("last", "beats", "mean_score", "recent", "spread", "jitter", "interval"),
)
NODE = _record("time", "total", "score", "back", "interval", "cost")
TRACKER = _record(
    *("now", "period", "clarity", "locked", "settled", "linked", "weak", "seeds", "said"),
    *("locked_at", "trusted_at", "loud_at", "upset_at", "blind_until"),
)
