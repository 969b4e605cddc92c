"""A night's samples in a few megabytes. assets/thinning.js reads them back."""

import numpy as np

from microbeat.report.charts import Spec, label, packed
from microbeat.report.detection import Waves

BLOCK = 128
LOST = 255


def packed_waves(waves: Waves, most_points: int) -> Spec:
    """Past `most_points`, each `bucket` samples become two points."""
    size = waves.samples.size
    bucket = 1 if size <= most_points else -(-2 * size // most_points)
    channels = [
        {"name": label(waves.columns[index]) if index < len(waves.columns) else ""}
        | _quantised(_extremes(values, bucket), waves.counts_per_unit)
        for index, values in enumerate(waves.samples.T)
    ]
    rate_hz = waves.rate_hz if bucket == 1 else 2 * waves.rate_hz / bucket
    timing = {"rateHz": rate_hz, "startS": waves.start_s, "bucket": bucket}
    return timing | {"block": BLOCK, "lost": LOST, "channels": channels}


def _padded_rows(values: np.ndarray, width: int) -> np.ndarray:
    return np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)


def _extremes(values: np.ndarray, bucket: int) -> np.ndarray:
    """The lowest and the highest of each bucket, in their order, so that no spike is lost."""
    if bucket == 1:
        return values
    rows = _padded_rows(values, bucket)
    places = np.sort(np.column_stack([rows.argmin(axis=1), rows.argmax(axis=1)]))
    return np.take_along_axis(rows, places, axis=1).ravel()


def _quantised(values: np.ndarray, scale: float) -> Spec:
    """A byte for each point, between the extremes of its block. Those also draw the far view."""
    rows = _padded_rows(values, BLOCK) * np.float64(scale)
    rows[np.isinf(rows)] = np.nan
    low, high = np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
    rows -= low[:, None]
    rows /= np.where(high > low, high - low, 1)[:, None]
    rows *= LOST - 1
    codes = np.nan_to_num(np.rint(rows, out=rows), copy=False, nan=LOST).ravel()[: len(values)]
    return {"codes": packed(codes, "u1"), "low": packed(low, "f8"), "high": packed(high, "f8")}
