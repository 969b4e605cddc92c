"""Time the reference beside NeuroKit2 and sleepecg, and from one night of signal to ten.

    python tools/bench_host.py peers [RECORD]     needs the `peers` extra
    python tools/bench_host.py nights
    python tools/bench_host.py start              `microbeat run`, with empty caches and again

Times are CPU seconds, after a warm-up but for `start`.
Without a record the signal is synthetic.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

import microbeat
from microbeat.profiles import load_profile, profile_names
from microbeat.simulate import simulate
from microbeat.targets import frame_sums

ROUNDS = 25
NIGHT_H = 8
HOUR_S = 3600


def compare_with_peers(record: str | None) -> None:
    import neurokit2
    import sleepecg

    if record:
        recording = microbeat.read(record, profile="ecg")
        samples, rate_hz = recording.samples, recording.rate_hz
    else:
        samples, rate_hz = simulate("ecg", seconds=1800, rate_hz=360).samples, 360.0
    lead = np.ascontiguousarray(samples.reshape(len(samples), -1)[:, 0])
    floats = lead.astype(float)

    def with_microbeat() -> Sized:
        return [event for event in microbeat.process(lead, rate_hz, "ecg") if event.kind == "beat"]

    def with_neurokit2() -> Sized:
        clean = neurokit2.ecg_clean(floats, sampling_rate=rate_hz)
        return neurokit2.ecg_peaks(clean, sampling_rate=rate_hz)[1]["ECG_R_Peaks"]

    detectors: dict[str, Callable[[], Sized]] = {
        f"microbeat {microbeat.__version__} process": with_microbeat,
        f"NeuroKit2 {neurokit2.__version__} ecg_clean + ecg_peaks": with_neurokit2,
        f"sleepecg {sleepecg.__version__} detect_heartbeats": (
            lambda: sleepecg.detect_heartbeats(floats, rate_hz)
        ),
    }
    beats = {name: len(detect()) for name, detect in detectors.items()}
    # Taking turns spreads any other load on the machine over all three.
    rounds = [[_cpu_s(detect) for detect in detectors.values()] for _ in range(ROUNDS)]
    minutes = len(lead) / rate_hz / 60
    print(f"{record or 'synthetic'}: {minutes:.1f} min at {rate_hz:g} Hz, median of {ROUNDS}")
    for name, seconds in zip(detectors, np.median(rounds, axis=0), strict=True):
        print(f"{name:44} {seconds * 1000:7.1f} ms {beats[name]:6} beats")


def scale_with_nights(profile: str, counts: list[int]) -> None:
    rate_hz = load_profile(profile).default_rate_hz
    hour = simulate(profile, seconds=HOUR_S, rate_hz=rate_hz).samples
    microbeat.process(hour, rate_hz, profile)
    print(
        f"{profile}, synthetic, {rate_hz:g} Hz, nights of {NIGHT_H} h; memory is beyond the input"
    )
    print("nights  CPU s  s a night  peak MiB  MiB a night")
    for nights in counts:
        seconds, mebibytes = _cost(np.concatenate([hour] * NIGHT_H * nights), rate_hz, profile)
        print(
            f"{nights:6} {seconds:6.1f} {seconds / nights:10.2f}"
            f" {mebibytes:9.0f} {mebibytes / nights:12.0f}"
        )


def time_first_runs() -> None:
    print("profile     first s  second s  ratio    five synthetic minutes, from a CSV file")
    for profile in map(load_profile, profile_names()):
        rate_hz = profile.default_rate_hz
        samples = simulate(profile.signal, seconds=300, rate_hz=rate_hz).samples
        samples = frame_sums(samples, rate_hz, "host") if samples.ndim == 3 else samples
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(f"{folder}/signal.csv", samples, fmt="%d", delimiter=",")
            words = ["run", f"{folder}/signal.csv", "-p", profile.name, "--rate", str(rate_hz)]
            first_s, second_s = (_command_s(words, folder) for _ in range(2))
        print(f"{profile.name:10} {first_s:8.1f} {second_s:9.1f} {first_s / second_s:6.1f}")


def _command_s(words: list[str], cache: str) -> float:
    caches = {"MICROBEAT_CACHE": cache, "NUMBA_CACHE_DIR": cache}
    before = os.times()
    command = [sys.executable, "-m", "microbeat", *words]
    subprocess.run(command, env=os.environ | caches, capture_output=True, check=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def _cost(samples: NDArray[Any], rate_hz: float, profile: str) -> tuple[float, float]:
    """CPU seconds and peak MiB, from separate runs because tracing is slow."""
    seconds = _cpu_s(lambda: microbeat.process(samples, rate_hz, profile))
    tracemalloc.start()
    microbeat.process(samples, rate_hz, profile)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak_bytes / 2**20


def _cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("peers").add_argument("record", nargs="?", help="an ECG file")
    commands.add_parser("start")
    nights = commands.add_parser("nights")
    nights.add_argument("--profile", default="ecg", choices=["ecg", "pulse", "piezo", "imu"])
    nights.add_argument("--nights", type=int, nargs="+", default=[1, 3, 10])
    args = parser.parse_args()
    if args.command == "peers":
        compare_with_peers(args.record)
    elif args.command == "start":
        time_first_runs()
    else:
        scale_with_nights(args.profile, args.nights)


if __name__ == "__main__":
    main()
