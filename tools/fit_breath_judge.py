"""Fits the weights with which `breath_tempo` judges its candidates, and scores the `pulse` profile.

    python tools/fit_breath_judge.py RECORDINGS          score the cases that were held out
    python tools/fit_breath_judge.py RECORDINGS --fit    fit the others, and write the weights

RECORDINGS holds the folders bidmc, marsh and piezo_body of .npz files, each with `signal`,
`channels`, `rate_hz` and `breaths`. Fitting takes about five minutes. Run make_vectors.py after it.
"""

import argparse
import functools
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import microbeat
from microbeat import reference
from microbeat.declarations import declaration
from microbeat.design import design
from microbeat.design.breathing.breath_tempo import WEIGHTS
from microbeat.reference.breathing.breath_tempo import candidates

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tools.breath_cases import Case, recorded, simulated, synthetic, wrist

Floats = NDArray[np.floating]
Flags = NDArray[np.bool_]

DECLARED = declaration("breath_tempo").constants
RIGHT_OCTAVES = 0.22
WRONG_SHARE = 0.25
DOUBLED = 1.6
FIRST_CHOICE = 12
SCORED_FROM_S = 30
# One choice in so many is fitted. Recordings count for more, and most at their own speed.
STRIDES = defaultdict(lambda: 8, {"bidmc": 2, "bidmc, slowed": 4, "bidmc, sped up": 4, "marsh": 4})
STRIDES |= {"synthetic,  4 to 5": 4, "synthetic, 28 to 45": 5, "wrist": 1}
SEED = 1
STEPS, BATCH, STEP_SIZE, DECAY = 40_000, 384, 0.008, 2e-4
SIGNS = np.resize(np.array([1, -1], np.float32), DECLARED["UNITS"])

extreme = functools.partial(synthetic, extreme=True)
plan_at = functools.cache(lambda rate_hz: design("pulse", rate_hz, 1))


def cases(folder: Path, held_out: bool) -> Iterator[Case]:
    yield from recorded(folder, held_out)
    yield from () if held_out else wrist(folder)
    for make, count in ((synthetic, 4000), (extreme, 800), (simulated, 400)):
        yield from (make(seed) for seed in range(count) if (seed % 5 == 0) == held_out)


def examples(case: Case) -> tuple[Floats, Flags, Flags]:
    """For some choices: the candidates' cues, which of them exist, and which are right."""
    plan = plan_at(case.rate_hz)
    (params,) = (step.params for step in plan.steps if step.stage == "breath_tempo")
    series = reference.run(plan, case.samples.astype(np.int32)[:, None]).tables[params.source]
    found = candidates(params, series)
    seconds = (series.hop[3::4] * plan.hop / case.rate_hz).astype(int)
    true = case.breath_rates[:, seconds.clip(max=case.breath_rates.shape[1] - 1)]
    octaves = np.abs(np.log2(found.rates / 100 / (true[..., None] + 1e-9))).min(axis=0)
    used = (found.choices >= FIRST_CHOICE) & np.isfinite(true[0])
    used &= np.arange(len(used)) % STRIDES[case.group] == 0
    exist = found.bins > 0
    return (
        found.cues[used].astype(np.float32),
        exist[used],
        (exist & (octaves < RIGHT_OCTAVES))[used],
    )


def fit(cues: Floats, exist: Flags, right: Flags) -> NDArray[np.int64]:
    """Adam on the likelihood of a right candidate, or of none where none is right."""
    random = np.random.default_rng(SEED)
    middle, spread = cues[exist].mean(axis=0, dtype=float), cues[exist].std(axis=0, dtype=float)
    middle[-1], spread[-1] = 0, DECLARED["MOST_CUE"]
    cues = (cues - middle.astype(np.float32)) / spread.astype(np.float32)
    scale = 2 ** DECLARED["UNIT_SHIFT"] * DECLARED["ONE"] / spread[:, None]
    most = (DECLARED["WEIGHT_MIDDLE"] - 1) / scale
    weights = random.normal(0, 0.05, (len(spread), len(SIGNS))).astype(np.float32)
    mean, square = np.zeros((2, *weights.shape))
    for step in range(1, STEPS + 1):
        drawn = random.integers(len(cues), size=BATCH)
        batch = cues[drawn].reshape(-1, len(spread))
        units = np.maximum(batch @ weights, 0)
        odds = np.exp((units @ SIGNS).clip(-30, 30)).reshape(BATCH, -1) * exist[drawn]
        good = odds * right[drawn]
        excess = odds / (1 + odds.sum(1, keepdims=True)) - good / (
            good.sum(1, keepdims=True) + 1e-20
        )
        slope = batch.T @ (excess.reshape(-1, 1) * SIGNS * (units > 0)) / BATCH + DECAY * weights
        mean += 0.1 * (slope - mean)
        square += 0.01 * (slope**2 - square)
        size = STEP_SIZE * min(1, 2 * (1 - step / STEPS))
        weights -= size * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
        np.clip(weights, -most, most, out=weights)
    whole = np.rint(weights * scale)
    # The last cue is a constant, so its weights take up the others' means.
    whole[-1] = np.rint(whole[-1] - middle @ whole / DECLARED["MOST_CUE"])
    if np.abs(whole).max() >= DECLARED["WEIGHT_MIDDLE"]:
        raise SystemExit("a unit's offset does not fit its bits; lower unit_shift")
    return whole.astype(np.int64)


def print_scores(held_out: Iterable[Case]) -> None:
    tallies = defaultdict(list)
    for case in held_out:
        events = microbeat.process(case.samples, case.rate_hz, "pulse", "native")
        said = np.array([e.breath_rate for e in events if e.kind == "status"], float)
        true = case.breath_rates[:, 1 : len(said) + 1]
        said = said[: true.shape[1]]
        high, low = said > (1 + WRONG_SHARE) * true.max(0), said < (1 - WRONG_SHARE) * true.min(0)
        doubled = high & (said > DOUBLED * true[0])
        scored = np.isfinite(true[0]) & (np.arange(len(said)) >= SCORED_FROM_S)
        tallies[case.group].append(np.array([np.isfinite(said), high, doubled, low])[:, scored])
    print(f"{'% of the seconds':26}{'cases':>7}{'given':>7}{'high':>7}{'double':>7}{'low':>7}")
    for group, tally in sorted(tallies.items()):
        shares = "".join(f"{share:7.1f}" for share in 100 * np.hstack(tally).mean(axis=1))
        print(f"{group:26}{len(tally):7}{shares}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--fit", action="store_true")
    arguments = parser.parse_args()
    for name in ("bidmc", "marsh", "piezo_body"):
        if not any((arguments.recordings / name).glob("*.npz")):
            parser.error(f"there are no .npz files in {arguments.recordings / name}")
    if arguments.fit:
        parts = zip(*map(examples, cases(arguments.recordings, held_out=False)), strict=True)
        cues, exist, right = map(np.concatenate, parts)
        write(fit(cues, exist, right))
    else:
        print_scores(cases(arguments.recordings, held_out=True))


def write(weights: NDArray[np.int64]) -> None:
    about = "A row for each cue and a column for each unit. tools/fit_breath_judge.py writes this."
    np.savetxt(WEIGHTS, weights, "%4d", header=about)


if __name__ == "__main__":
    main()
