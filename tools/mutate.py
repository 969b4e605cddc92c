"""Plants one-token faults in a copy of the device code, and runs the parity suite on each.

    python -m tools.mutate [--each 3] [--seed 0] [MODULE ...]

A MODULE is named as in stages/filters/bandpass or thumb/correlate. The run fails if a fault
survives that tools/equivalent_mutants.toml does not explain.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

from microbeat import paths
from microbeat.build.compiler import compile_source
from microbeat.declarations.names import device_sources
from microbeat.errors import TargetError
from microbeat.targets import open_target
from tools.mutants import Mutant, mutants, only_moves_a_limit

EQUIVALENT = Path(__file__).with_name("equivalent_mutants.toml")
_HANG_S = {"micropython": 10, "bytecode": 60}
# The Unix port runs neither assembler nor ulab, so these kernels face their own tests.
_KERNEL_TESTS = {
    "thumb/bandpass": "tests/device/thumb/test_kernels.py -k bandpass",
    "thumb/correlate": "tests/device/thumb/test_kernels.py -k correlate",
    "thumb/frame_sums": "tests/device/thumb/test_kernels.py -k frame_sums",
    "with_ulab/correlate": "tests/device/with_ulab -k real_ulab",
}
_PYTEST = """
import pathlib, pytest, sys
from microbeat import paths
paths.DEVICE_PACKAGE = pathlib.Path(sys.argv[1])
sys.exit(pytest.main(["-xq", "-pno:cacheprovider", "--hypothesis-profile=hasty", *sys.argv[2:]]))
"""

Test = Callable[[], object]
"""Runs on the device code as it now stands, and returns how it failed, or None."""
Suite = Callable[[], Iterable[Test]]


def _run_check(check: Any, name: str) -> object:
    """A crash or a hang fails a test as a wrong word does."""
    with open_target(name) as target:
        usual_s, target.runtime.timeout_s = target.runtime.timeout_s, _HANG_S[name]
        try:
            failure = check.run(target)
        except TargetError as error:
            failure = error
        target.runtime.timeout_s = usual_s
        if failure:
            target.runtime.close()  # Viper checks no index, so the heap may be damaged.
        return failure


def _run_pytest(arguments: str) -> str | None:
    command = [sys.executable, "-c", _PYTEST, str(paths.DEVICE_PACKAGE), *arguments.split()]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    return done.stdout[-200:] if done.returncode else None


def _stages_using(module: str, stages: set[str]) -> set[str]:
    naming = (f'load("{module}")', f".{module} import")
    return {
        stage
        for stage, path in device_sources().items()
        if stage in stages
        and (path.stem == module or any(n in path.read_text("utf-8") for n in naming))
    }


def suites(wanted: list[str]) -> Iterator[tuple[str, Suite]]:
    """Each module that a plan or the camera runs, with its share of tests/parity/test_corpus.py."""
    corpus = import_module("tests.parity.corpus")
    wholes = cache(lambda name: list(corpus.pipelines(name)))

    def suite(first: list[Any], profiles: list[str], last: list[Any]) -> Iterator[Test]:
        for check in chain(first, chain.from_iterable(map(wholes, profiles))):
            yield partial(_run_check, check, "micropython")
        for check in [*last, corpus.in_bytecode(profiles[0] if profiles else "camera")]:
            yield partial(_run_check, check, "bytecode")

    package = paths.DEVICE_PACKAGE
    for path in sorted([*package.glob("*.py"), *package.glob("stages/*/*.py")]):
        module = path.relative_to(package).with_suffix("").as_posix()
        if wanted and module not in wanted:
            continue
        stages = _stages_using(path.stem, corpus.STAGES)
        first = [check for stage in sorted(stages) for check in corpus.alone(stage)]
        last = [check for stage in sorted(stages) for check in corpus.alone_at_the_bounds(stage)]
        if path.stem in ("camera", "frame_sums"):
            first += corpus.videos()
        always = path.stem in ("pipeline", "run_hops")
        profiles = [name for name in corpus.PROFILES if always or stages & corpus.stages_of(name)]
        if first or profiles:
            yield module, partial(suite, first, profiles, last)
    for module, arguments in _KERNEL_TESTS.items():
        if not wanted or module in wanted:
            yield module, partial(list, [partial(_run_pytest, arguments)])


def _compiles(mutant: Mutant) -> bool:
    try:
        return bool(compile_source(mutant.source, "mutant.py", "armv6m"))
    except TargetError:
        return False


def try_module(module: str, suite: Suite, each: int, seed: int) -> Counter[str]:
    path = paths.DEVICE_PACKAGE / f"{module}.py"
    source = path.read_text(encoding="utf-8")
    explained = tomllib.loads(EQUIVALENT.read_text(encoding="utf-8")).get(module, {})
    tally: Counter[str] = Counter()
    sound: set[Test | None] = set()
    for mutant in sorted(mutants(source), key=lambda mutant: mutant.rank(seed)):
        if tally.total() == each:
            break
        if only_moves_a_limit(mutant) or not _compiles(mutant):
            continue
        path.write_text(mutant.source, encoding="utf-8")
        catcher = next((test for test in suite() if test()), None)
        path.write_text(source, encoding="utf-8")
        if catcher and catcher not in sound and (failure := catcher()):
            sys.exit(f"A test of {module} fails with no fault planted: {failure}")
        verdict = "caught" if catcher else "equivalent" if mutant.after in explained else "SURVIVED"
        tally[verdict] += 1
        print(f"{verdict:10} {module}:{mutant.line}  {mutant.before}  ->  {mutant.after}")
        sys.stdout.flush()
        sound.add(catcher)
    return tally


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("modules", nargs="*", metavar="MODULE", help="by default, all")
    parser.add_argument("--each", type=int, default=3, help="faults a module")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    tally: Counter[str] = Counter()
    original = paths.DEVICE_PACKAGE
    with tempfile.TemporaryDirectory() as folder:
        paths.DEVICE_PACKAGE = Path(shutil.copytree(original, Path(folder, "ubeat")))
        try:
            for module, suite in suites(args.modules):
                tally += try_module(module, suite, args.each, args.seed)
        finally:
            paths.DEVICE_PACKAGE = original
    print(f"{tally.total()} faults:", ", ".join(f"{n} {verdict}" for verdict, n in tally.items()))
    return 1 if tally["SURVIVED"] or not tally else 0


if __name__ == "__main__":
    sys.exit(main())
