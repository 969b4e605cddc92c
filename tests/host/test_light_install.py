"""The documented light install, played by hiding every other package from a fresh Python."""

import re
import subprocess
import sys
from importlib.metadata import packages_distributions, requires
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

MANUAL = Path(__file__).parents[2] / "docs" / "parity.md"
SCRIPT = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1:]))

import microbeat
from microbeat.cli import main
from microbeat.parity import assert_parity
from microbeat.simulate import simulate

samples = simulate("ecg", seconds=10, rate_hz=250).samples
stream = microbeat.Stream(250, "ecg")
assert stream.feed(samples) + stream.finish() == microbeat.process(samples, 250, "ecg")
assert_parity(samples, 250, "ecg")
assert main("flash --sensor adc --profile piezo --board pico --out files".split()) == 0
print("the others:", file=sys.stderr)
assert main("flash --sensor adc --profile ecg --port ./ttyGone".split()) == 2
assert main(["demo"]) == 2
assert main("run ecg.csv --profile ecg --rate 250".split()) == 2
"""


def installed_by_the_documented_line():
    (line,) = re.findall(r"pip install --no-deps \. && pip install (.*)", MANUAL.read_text())
    names = [canonicalize_name(Requirement(word).name) for word in line.split()]
    for name in names:
        needs = map(Requirement, requires(name) or ())
        always = (need for need in needs if not need.marker or need.marker.evaluate({"extra": ""}))
        names += {canonicalize_name(need.name) for need in always} - set(names)
    return {*names, "microbeat"}


def test_the_core_works_and_the_rest_names_its_package(unix, tmp_path):
    light = installed_by_the_documented_line()
    hidden = [
        module
        for module, owners in packages_distributions().items()
        if light.isdisjoint(map(canonicalize_name, owners))
    ]
    assert {"pandas", "plotly", "rich", "rp2040py"} < set(hidden)
    (tmp_path / "ecg.csv").write_text("1\n2\n3\n" * 99)
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, *hidden], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    no_port, *lacks = done.stderr.partition("the others:\n")[2].splitlines()
    assert "ttyGone" in no_port
    assert lacks == [
        f"microbeat: this needs the package {name}: pip install {name}"
        for name in ("rich", "pandas")
    ]
