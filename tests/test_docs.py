"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from microbeat import process
from microbeat.profiles import load_profile, parse_profile, profile_names
from microbeat.simulate import simulate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("shared_specs/**/*.md")]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        prose = re.sub(r"(?s:```.*?```)|\n    .*", "", page.read_text("utf-8"))
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/live.md"])
def test_the_python_example_finds_beats(unix, page):
    (code,) = blocks(page, "python")
    names = {}
    exec(code, names)
    assert sum(event.kind == "beat" for event in names["events"]) > 50


@pytest.mark.parametrize(
    "module", ["microbeat", *(f"microbeat.{m}" for m in ("api", "readers", "routines", "stream"))]
)
def test_the_docstring_examples_hold(module):
    result = doctest.testmod(import_module(module))
    assert result.attempted
    assert not result.failed


def test_the_example_profile_finds_both_rates():
    (text,) = blocks("docs/profiles.md", "toml")
    made = simulate("piezo", seconds=90, rate_hz=250, channels=1)
    events = process(made.samples, 250, parse_profile(text, "strap"))
    status = [event for event in events if event.kind == "status"][-1]
    assert np.allclose([status.heart_rate, status.breath_rate], [66, 15], rtol=0.08)


@pytest.mark.parametrize("name", profile_names())
def test_the_table_of_profiles_has_each_lowest_rate(name):
    rows = (ROOT / "docs/profiles.md").read_text("utf-8").splitlines()
    row = next(row for row in rows if row.startswith(f"| `{name}` |"))
    assert f"| {load_profile(name).min_rate_hz:g} Hz |" in row
