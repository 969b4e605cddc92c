"""The figures in docs/accuracy.md: HRV error ratios, and the breathing peak in paced breathing.

    python tools/measure_analysis.py RECORDINGS

RECORDINGS holds the folders bed_bcg, chest_imu, pod_imu and marsh of .npz files, each with
`signal`, `channels`, `rate_hz`, `beats` and, in marsh, `breaths`. Exits with 1 if fewer than 90 %
of the breathing peaks are within 0.03 Hz.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import numpy as np

import microbeat
from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, attempt
from microbeat.analysis.hrv import HRV_INDICES
from microbeat.analysis.parasympathetic import Source
from microbeat.evaluation import Reference, score

HRV_SETS = {"bed_bcg": "piezo", "chest_imu": "imu", "pod_imu": "imu"}
CHAIR_PAPER_PCT = (4.23, 4.24, 14.20, 5.99, 3.07, 3.84)
SLOW_PACED_S = (420, 480)
LEAST_PEAKS_PCT = 90

Record = dict[str, np.ndarray]


def records(folder: Path) -> Iterator[tuple[str, Record]]:
    paths = sorted(folder.glob("*.npz"))
    if not paths:
        sys.exit(f"{folder} holds no .npz files")
    return ((path.stem, dict(np.load(path))) for path in paths)


def error_ratios(record: Record, profile: str) -> list[float]:
    """NaN where there is not enough data."""
    rate_hz = float(record["rate_hz"])
    events = microbeat.process(record["signal"], rate_hz, profile)
    figures = score(events, Reference(record["beats"]), len(record["signal"]) / rate_hz).figures()
    true = analysis.events_from_times(record["beats"], excluded_s=record.get("excluded", ()))
    true = analysis.shifted(true, (figures["beats"]["delay_ms"] or 0) / 1000)
    ratios = [attempt(analysis.error_ratio_pct, index, events, true) for index in HRV_INDICES]
    return [np.nan if isinstance(ratio, NotEnoughDataError) else ratio for ratio in ratios]


def print_error_ratios(root: Path, each: bool) -> None:
    print(
        "| Error ratio, % | Records | SDNN | CVNN | RMSSD | LF | HF | LF/HF |\n" + "|---" * 8 + "|"
    )
    print("| chair paper | 40 |", *(f"{ratio:.2f} |" for ratio in CHAIR_PAPER_PCT))
    for name, profile in HRV_SETS.items():
        ratios = {stem: error_ratios(record, profile) for stem, record in records(root / name)}
        for stem, row in ratios.items() if each else ():
            print(f"| {stem} | 1 |", *(f"{ratio:.2f} |" for ratio in row))
        cells = []
        for column in np.array(list(ratios.values())).T:
            known = column[np.isfinite(column)]
            some = f" (of {len(known)})" * (len(known) < len(column))
            cells.append(f"{known.mean():.2f}{some} |" if len(known) else "too short |")
        print(f"| `{name}` | {len(ratios)} |", *cells, flush=True)


def peaks_hold(root: Path) -> bool:
    """A record that gives no peak counts as a miss."""
    peaks: dict[str, list[float | NotEnoughDataError]] = {source: [] for source in get_args(Source)}
    true_hz = []
    for _, record in records(root / "marsh"):
        pulse = record["signal"][:, list(record["channels"]).index("ppg")]
        events = microbeat.process(pulse, float(record["rate_hz"]), "pulse")
        beats = analysis.between([e for e in events if e.kind == "beat"], *SLOW_PACED_S)
        breaths_s = record["breaths"][slice(*np.searchsorted(record["breaths"], SLOW_PACED_S))]
        true_hz.append(1 / np.diff(breaths_s).mean())
        for source in get_args(Source):
            peaks[source].append(attempt(analysis.breathing_peak_hz, beats, source))
    found = {source: analysis.peak_success(each, true_hz) for source, each in peaks.items()}
    print(*(f"{source}: {success}" for source, success in found.items()), sep="\n")
    return found["pulse_rate"].success_pct >= LEAST_PEAKS_PCT


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--records", action="store_true", help="also one line a record")
    args = parser.parse_args()
    print_error_ratios(args.recordings, args.records)
    print()
    return 0 if peaks_hold(args.recordings) else 1


if __name__ == "__main__":
    sys.exit(main())
