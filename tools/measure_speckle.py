"""The `speckle` profile on its paper's protocol, from synthetic camera frames.

    python tools/measure_speckle.py [--people N] [--target T]

Milagro et al.: 3 minutes at rest, a minute at each of five paces, and holds of 10 s between 20 s
of breathing. Exits with 1 if an error is not below the paper's.
"""

import argparse
import sys
from typing import NamedTuple

import numpy as np

import microbeat
from microbeat.simulate import simulate

RATE_HZ = 53
REST_S, END_S = 180, 480
LEARNING_S = 30
PACES_HZ = (0.5, 0.4, 0.3, 0.2, 0.15)
HOLDS = [(40 + 30 * turn, 10) for turn in range(4)]
PAPER_HEART_BPM = {"rest": 1.63, "paced": 2.09}
PAPER_BREATH_HZ = 0.03


class Errors(NamedTuple):
    """Mean absolute errors of the rates that were given, and how often both were."""

    heart_bpm: float
    breath_hz: float
    known_pct: float


def rate_errors(person: int, target: str = "host") -> dict[str, Errors]:
    """At rest and while paced. Each person has their own fibre, heart rate and resting breath."""
    resting_bpm = 52 + 29 * person % 36
    heart_rate = [(0, resting_bpm), (REST_S, resting_bpm + 3), (300, resting_bpm + 11)]
    breath_rate = [(float(REST_S), 11.0 + 5 * person % 8)] + [
        (REST_S + 60 * minute + edge_s, 60 * hz)
        for minute, hz in enumerate(PACES_HZ)
        for edge_s in (0, 60)
    ]
    made = simulate(
        "speckle",
        seconds=END_S,
        rate_hz=RATE_HZ,
        heart_rate=[*heart_rate, (END_S, resting_bpm)],
        breath_rate=breath_rate,
        seed=person,
    )
    events = microbeat.process(made.samples, RATE_HZ, "speckle", target)
    statuses = [e for e in events if e.kind == "status" and e.t_ms >= 1000 * LEARNING_S]
    when_s, heart_bpm, breath_rates = np.array(
        [(e.t_ms / 1000, e.heart_rate, e.breath_rate) for e in statuses], float
    ).T
    # The paper's reference is a median of 20 beats too. It is centred, so the board's lag counts.
    nearest = np.searchsorted(made.beats_s, np.asarray(when_s)).tolist()
    true_bpm = [60 / np.median(np.diff(made.beats_s[i - 10 : i + 11])) for i in nearest]
    middles_s = (made.breaths_s[1:] + made.breaths_s[:-1]) / 2
    true_hz = np.interp(when_s, middles_s, 1 / np.diff(made.breaths_s))
    heart, breath = np.abs(heart_bpm - true_bpm), np.abs(breath_rates / 60 - true_hz)
    return {
        name: Errors(
            float(np.nanmean(heart[part])),
            float(np.nanmean(breath[part])),
            100 * float(np.isfinite(heart + breath)[part].mean()),
        )
        for name, part in (("rest", when_s < REST_S), ("paced", when_s >= REST_S))
    }


def holds_found(person: int, target: str = "host") -> tuple[int, int]:
    """How many holds an apnoea overlaps, and how many apnoeas overlap none."""
    made = simulate("speckle", seconds=170, rate_hz=RATE_HZ, apnoeas=HOLDS, seed=person)
    events = microbeat.process(made.samples, RATE_HZ, "speckle", target)
    found = np.array([(e.t_ms, e.duration_ms) for e in events if e.kind == "apnoea"], float)
    starts_s, lengths_s = found.reshape(-1, 2, 1).transpose(1, 0, 2) / 1000
    held_s, held_for_s = np.array(made.apnoeas_s).T
    overlaps = (starts_s < held_s + held_for_s) & (starts_s + lengths_s > held_s)
    return int(overlaps.any(axis=0).sum()), int((~overlaps.any(axis=1)).sum())


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--people", metavar="N", type=int, default=8)
    parser.add_argument("--target", metavar="T", default="host")
    args = parser.parse_args()
    if args.people < 1:
        parser.error("--people must be 1 or more")
    people = [rate_errors(person, args.target) for person in range(args.people)]
    print(
        "| Synthetic | Heart error, bpm | worst | paper | Breath error, Hz | worst | paper |",
        end="",
    )
    print(" Both known, % |\n|---|" + "--:|" * 7)
    is_better = True
    for name, paper_bpm in PAPER_HEART_BPM.items():
        heart, breath, known = np.array([errors[name] for errors in people]).T
        print(
            f"| {name} | {heart.mean():.2f} | {heart.max():.2f} | {paper_bpm} "
            f"| {breath.mean():.3f} | {breath.max():.3f} | {PAPER_BREATH_HZ} | {known.mean():.1f} |"
        )
        is_better &= heart.mean() < min(PAPER_HEART_BPM.values())
        is_better &= breath.mean() < PAPER_BREATH_HZ
    found, false = np.sum([holds_found(person, args.target) for person in range(args.people)], 0)
    print(f"\nholds found: {found} of {len(HOLDS) * args.people}; false apnoeas: {false}")
    return 0 if is_better else 1


if __name__ == "__main__":
    sys.exit(main())
