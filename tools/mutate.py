"""Plants one-token faults in a copy of the device code, and runs the parity suite's corpus on each.

    python -m tools.mutate [--each 6] [--seed 0] [MODULE ...]

It fails if a fault survives that tools/equivalent_mutants.toml does not explain.
"""

import argparse
import shutil
import sys
import tempfile
import tomllib
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import Any

from microbeat import paths
from microbeat.build.compiler import compile_source
from microbeat.errors import TargetError
from microbeat.targets import open_target
from tools.mutants import Mutant, mutants, only_moves_a_limit

_EQUIVALENT = Path(__file__).with_name("equivalent_mutants.toml")
_HANG_S = 15

Trial = tuple[str, Any]
"""A target's name, and a check of the corpus."""


def suite() -> list[Trial]:
    """What tests/parity/test_corpus.py runs, the fast target first."""
    corpus = import_module("tests.parity.corpus")
    wholes = [list(corpus.pipelines(name)) for name in corpus.PROFILES] + [list(corpus.videos())]
    ties = [list(corpus.injections(name)) for name in corpus.PROFILES]
    trials = [("micropython", check) for checks in wholes + ties for check in checks]
    return trials + [("bytecode", c) for checks in wholes for c in checks[corpus.BYTECODE_SHARE]]


def first_failure(trials: list[Trial]) -> str | None:
    """A crash or a hang fails a test as a wrong word does."""
    for name, check in trials:
        with open_target(name) as target:
            target.runtime.timeout_s = _HANG_S if name == "micropython" else 10 * _HANG_S
            try:
                failure = check.run(target)
            except TargetError as error:
                failure = error
            if failure:
                target.runtime.close()  # Viper checks no index, so the heap may be damaged.
                return str(failure)
    return None


def _uses(check: Any, module: str) -> bool:
    files = (paths.DEVICE_PACKAGE / "stages" / f"{name}.py" for name in check.modules)
    texts = [file.read_text(encoding="utf-8") for file in files if file.is_file()]
    naming = (f'load("{module}")', f"ubeat.stages.{module} ")
    return module in check.modules or any(name in text for text in texts for name in naming)


def _compiles(mutant: Mutant) -> bool:
    try:
        return bool(compile_source(mutant.source, "mutant.py", "armv6m"))
    except TargetError:
        return False


def try_module(path: Path, trials: list[Trial], each: int, seed: int) -> Counter[str]:
    source = path.read_text(encoding="utf-8")
    explained = tomllib.loads(_EQUIVALENT.read_text(encoding="utf-8")).get(path.stem, {})
    tally: Counter[str] = Counter()
    for mutant in sorted(mutants(source), key=lambda mutant: mutant.rank(seed)):
        if tally.total() == each:
            break
        if only_moves_a_limit(mutant) or not _compiles(mutant):
            continue
        path.write_text(mutant.source, encoding="utf-8")
        failure = first_failure(trials)
        verdict = "caught" if failure else "equivalent" if mutant.after in explained else "SURVIVED"
        tally[verdict] += 1
        change = f"{mutant.before}  ->  {mutant.after}"
        print(f"{verdict:10} {path.stem}:{mutant.line}  {change}", flush=True)
    path.write_text(source, encoding="utf-8")
    return tally


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "modules", nargs="*", metavar="MODULE", help="by default, all that plans use"
    )
    parser.add_argument("--each", type=int, default=6, help="faults a module")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        package = Path(shutil.copytree(paths.DEVICE_PACKAGE, Path(folder, "ubeat")))
        paths.DEVICE_PACKAGE = package
        trials = suite()
        if failure := first_failure(trials):
            print(f"The suite fails with no fault planted: {failure}")
            return 1
        for path in sorted([*package.glob("*.py"), *package.glob("stages/*.py")]):
            relevant = [trial for trial in trials if _uses(trial[1], path.stem)]
            if relevant and path.stem in (args.modules or [path.stem]):
                tally += try_module(path, relevant, args.each, args.seed)
    print(f"{tally.total()} faults:", ", ".join(f"{n} {verdict}" for verdict, n in tally.items()))
    return 1 if tally["SURVIVED"] or not tally else 0


if __name__ == "__main__":
    sys.exit(main())
