"""Print one Markdown table of microbeat's accuracy beside NeuroKit2, sleepecg and wfdb's xqrs.

    python tools/compare_peers.py FOLDER [SET ...]

FOLDER holds labelled .npz recordings (docs/evaluate.md) and a sets.toml with a table for each set:

    [ecg-mitdb]
    profile = "ecg"
    files = ["mitdb/*.npz"]
    channels = ["ecg"]        # optional; all by default
    score = ["beats"]         # beats, breaths, apnoeas

A peer runs with its defaults, offline and in floats, on the signals that it was made for. Its
detections are cached, since they are slow and never change. Needs `pip install -e '.[peers]'`.
"""

import argparse
import hashlib
import sys
import tomllib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path
from scipy import signal

import microbeat
from microbeat.evaluation import Score, known_delay_s, load_reference, score
from microbeat.output import atomic_write
from microbeat.profiles import load_profile
from microbeat.readers import Recording

# Raise this when a function below changes how a peer is called.
RECIPE_VERSION = 1
ALTERNATIVE_PROFILES = {"piezo": ["piezo-seat"]}
COLUMNS = {
    ("beats", "f1_pct"): "Beat F1 %",
    ("beats", "interval_error_pct"): "Interval error %",
    ("beats", "interval_coverage_pct"): "coverage %",
    ("beats", "interval_wrong_pct"): "wrong %",
    ("breaths", "rate_error"): "Breath rate error /min",
    ("breaths", "rate_coverage_pct"): "coverage %",
    ("breaths", "interval_error_pct"): "Breath interval error %",
    ("breaths", "interval_coverage_pct"): "coverage %",
    ("apnoeas", "found_pct"): "Apnoeas found %",
    ("apnoeas", "true_pct"): "true %",
}

Detector = Callable[[np.ndarray, float], np.ndarray]
"""From (samples, channels) and the rate to the indices of the beats or breaths."""


def neurokit_ecg(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    import neurokit2 as nk

    cleaned = nk.ecg_clean(samples[:, 0], sampling_rate=rate_hz)
    return nk.ecg_peaks(cleaned, sampling_rate=rate_hz)[1]["ECG_R_Peaks"]


def sleepecg_ecg(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    import sleepecg

    return sleepecg.detect_heartbeats(samples[:, 0], rate_hz)


def xqrs_ecg(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    from wfdb.processing import xqrs_detect

    # Its fallback thresholds are in millivolts, in which a QRS complex is about 1.
    lead = samples[:, 0] - np.median(samples[:, 0])
    return xqrs_detect(lead / np.percentile(np.abs(lead), 99), rate_hz, verbose=False)


def neurokit_pulse(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    import neurokit2 as nk

    cleaned = nk.ppg_clean(samples[:, 0], sampling_rate=rate_hz)
    return nk.ppg_peaks(cleaned, sampling_rate=rate_hz)[1]["PPG_Peaks"]


def neurokit_breaths_from_pulse(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    import neurokit2 as nk

    beats = neurokit_pulse(samples, rate_hz)
    heart_rate = nk.signal_rate(beats, sampling_rate=rate_hz, desired_length=len(samples))
    return neurokit_breaths(nk.ecg_rsp(heart_rate, sampling_rate=rate_hz)[:, None], rate_hz)


def neurokit_breaths(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    import neurokit2 as nk

    cleaned = nk.rsp_clean(main_axis(samples, rate_hz), sampling_rate=rate_hz)
    return nk.rsp_peaks(cleaned, sampling_rate=rate_hz)[1]["RSP_Peaks"]


def main_axis(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    """NeuroKit2 takes one channel: the first principal axis of the breathing band.

    Unfiltered, it takes an IMU's heartbeats for breaths. Of six channels only the first three
    are used, since a gyroscope's unit is another.
    """
    if samples.shape[1] == 1:
        return samples[:, 0]
    axes = samples[:, :3] if samples.shape[1] == 6 else samples
    sections = signal.butter(2, (0.1, 0.7), "bandpass", fs=rate_hz, output="sos")
    band = signal.sosfiltfilt(sections, axes, axis=0)
    direction = np.linalg.eigh(np.cov(band.T))[1][:, -1]
    return band @ (direction * np.sign(direction[np.abs(direction).argmax()]))


@dataclass(frozen=True)
class Peer:
    name: str
    package: str
    detectors: dict[tuple[str, str], Detector]
    """By the set's profile and by what is scored."""


PEERS = (
    Peer(
        "NeuroKit2",
        "neurokit2",
        {
            ("ecg", "beats"): neurokit_ecg,
            ("pulse", "beats"): neurokit_pulse,
            ("pulse", "breaths"): neurokit_breaths_from_pulse,
            ("imu", "breaths"): neurokit_breaths,
            ("breath", "breaths"): neurokit_breaths,
        },
    ),
    Peer("sleepecg", "sleepecg", {("ecg", "beats"): sleepecg_ecg}),
    Peer("wfdb xqrs", "wfdb", {("ecg", "beats"): xqrs_ecg}),
)


def cached_times_s(peer: Peer, detect: Detector, recording: Recording, cache: Path) -> np.ndarray:
    recipe = (RECIPE_VERSION, version(peer.package), recording.rate_hz, recording.samples.shape)
    digest = hashlib.sha256(repr(recipe).encode() + recording.samples.tobytes()).hexdigest()
    path = cache / f"{detect.__name__}-{digest[:24]}.npy"
    if not path.is_file():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = detect(recording.samples, recording.rate_hz)
        except (ValueError, IndexError) as error:
            print(f"{peer.name} found nothing in {recording.files[0]}: {error}", file=sys.stderr)
            return np.empty(0)
        cache.mkdir(parents=True, exist_ok=True)
        with atomic_write(path, binary=True) as stream:
            np.save(stream, np.unique(np.asarray(found, float)) / recording.rate_hz)
    return np.load(path)


def as_events(times_s: np.ndarray, group: str) -> list[microbeat.Event]:
    """Every interval counts as reported, and gives the rate of each second inside it."""
    kind, rate_field = ("beat", "heart_rate") if group == "beats" else ("breath", "breath_rate")
    events = [microbeat.Event(kind, 1000 * t) for t in times_s[:1]]
    for start_s, end_s in pairwise(times_s):
        events.append(microbeat.Event(kind, 1000 * end_s, interval_ms=1000 * (end_s - start_s)))
        rate: dict[str, Any] = {rate_field: 60 / (end_s - start_s)}
        seconds = range(int(start_s) + 1, int(end_s) + 1)
        events += [microbeat.Event("status", 1000 * second, **rate) for second in seconds]
    return events


def methods(
    recording: Recording, spec: dict[str, Any], cache: Path, peers_only: bool
) -> Iterator[tuple[str, list[str], list[microbeat.Event]]]:
    """Each method's name, the groups of figures that it answers for, and its events."""
    profile = spec["profile"]
    for name in [] if peers_only else [profile, *ALTERNATIVE_PROFILES.get(profile, [])]:
        events = microbeat.process(recording.samples, recording.rate_hz, name)
        yield f"**microbeat `{name}`**", spec["score"], events
    for peer in PEERS:
        groups = [group for group in spec["score"] if (profile, group) in peer.detectors]
        events = []
        for group in groups:
            times_s = cached_times_s(peer, peer.detectors[profile, group], recording, cache)
            events += as_events(times_s, group)
        if groups:
            yield f"{peer.name} {version(peer.package)}", groups, events


def set_rows(
    folder: Path, name: str, spec: dict[str, Any], cache: Path, peers_only: bool
) -> Iterator[list[str]]:
    paths = sorted(path for pattern in spec["files"] for path in folder.glob(pattern))
    if not paths:
        raise SystemExit(f"{name}: no file in {folder} matches {spec['files']}")
    pooled: dict[str, Score] = {}
    scored: dict[str, list[str]] = {}
    delay_s = known_delay_s(load_profile(spec["profile"]))
    for path in paths:
        with np.load(path) as archive:
            channels = spec.get("channels") or archive["channels"].tolist()
            numbers = [archive["channels"].tolist().index(channel) + 1 for channel in channels]
        recording = microbeat.read(path, columns=numbers)
        reference = load_reference(recording)
        for method, groups, events in methods(recording, spec, cache, peers_only):
            result = score(events, reference, recording.duration_s, delay_s)
            pooled[method], scored[method] = pooled.get(method, Score()) + result, groups
    for index, (method, result) in enumerate(pooled.items()):
        figures = {g: values for g, values in result.figures().items() if g in scored[method]}
        cells = [cell(figures.get(group, {}), figure) for group, figure in COLUMNS]
        yield [f"{name} ({len(paths)})" if index == 0 else "", method, *cells]


def cell(figures: dict[str, float | None], name: str) -> str:
    if name not in figures:
        return ""
    return "–" if figures[name] is None else f"{figures[name]:.{1 if 'coverage' in name else 2}f}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    parser.add_argument("sets", metavar="SET", nargs="*", help="only the sets that start so")
    parser.add_argument("--cache", type=Path, default=user_cache_path("microbeat") / "peers")
    parser.add_argument("--peers-only", action="store_true", help="leave microbeat's rows out")
    args = parser.parse_args()
    try:
        sets = tomllib.loads((args.folder / "sets.toml").read_text(encoding="utf-8"))
        names = [name for name in sets if name.startswith(tuple(args.sets or [""]))]
        if not names:
            parser.error(f"no such set; there are {', '.join(sets)}")
        print("| Set (records) | Method |", " | ".join(COLUMNS.values()), "|")
        print("|---|---|" + "--:|" * len(COLUMNS))
        for name in names:
            for row in set_rows(args.folder, name, sets[name], args.cache, args.peers_only):
                print("|", " | ".join(row), "|", flush=True)
    except (OSError, microbeat.MicrobeatError) as error:
        raise SystemExit(f"compare_peers: {error}") from None


if __name__ == "__main__":
    main()
