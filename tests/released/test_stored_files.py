"""Profiles, plans and captures of 0.1.0 give the same events, whatever is shipped today."""

import json

import numpy as np
import pytest

import microbeat
from microbeat import targets
from microbeat.cli import main
from microbeat.design import design
from microbeat.events import from_record
from microbeat.link.capture import read_capture
from tests.released.stored import NAMES, Stored, from_jsonl, released_fields
from tools.make_package import ROOT

pytestmark = pytest.mark.parametrize("stored", [*map(Stored, NAMES)], ids=NAMES)

_FEED = """
from array import array
from ubeat.pipeline import Pipeline
counts = array("i", bytes({size}))
receive(counts)
records = []
pipeline = Pipeline({stages!r}, {words!r}, lambda record: records.append(list(record)))
pipeline.feed(counts, {frames})
pipeline.finish()
print(records)
"""


def test_the_profile_designs_the_same_plans(stored):
    old = stored.json("plan.json")
    plan = design(stored.path("profile.toml"), old["rate_hz"], old["channels"])
    assert plan.stage_names() == stored.stage_names()
    assert plan.words() == old["words"]
    assert plan.id == old["id"]
    for shape, plan_id in stored.json("plan-ids.json").items():
        channels, rate_hz = shape.split(" x ")
        assert design(stored.path("profile.toml"), float(rate_hz), int(channels)).id == plan_id


def test_the_profile_gives_the_same_events_on_the_reference(stored):
    capture = read_capture(stored.path("capture.txt"))
    events = microbeat.process(capture.samples, capture.rate_hz, stored.path("profile.toml"))
    assert released_fields(events) == stored.events()


def test_the_plan_gives_the_same_events_on_the_unix_port(unix, stored):
    chunks = targets.stream(stored, stored.counts(), "micropython")
    records = np.concatenate([chunk.records for chunk in chunks]).tolist()
    assert released_fields(map(from_record, records)) == stored.events()


def test_the_plan_gives_the_same_events_on_the_package_that_mip_installs(unix, stored):
    urls = json.loads((ROOT / "package.json").read_text("utf-8"))["urls"]
    counts = stored.counts().astype("<i4")
    code = _FEED.format(
        size=counts.nbytes, stages=stored.stage_names(), words=stored.words(), frames=len(counts)
    )
    with type(unix)() as board:
        board.install({path: (ROOT / source).read_bytes() for path, source in urls})
        records = json.loads(board.exec(code, counts.tobytes()).text)
    assert released_fields(map(from_record, records)) == stored.events()


def test_the_capture_opens_whole_and_replays_exactly(stored):
    capture = read_capture(stored.path("capture.txt"))
    assert capture.exact, capture.notes
    assert capture.profile_name == stored.name
    sent = released_fields(capture.events)
    assert len(sent) > 30
    assert sent == stored.events()[: len(sent)]
    replayed = microbeat.read(stored.path("capture.txt")).find_events()
    assert released_fields(replayed) == stored.events()


def test_run_replays_the_capture_exactly(stored, capsys):
    assert main(["run", str(stored.path("capture.txt")), "--format", "jsonl"]) == 0
    output, notes = capsys.readouterr()
    assert from_jsonl(output) == stored.events()
    sent = len(read_capture(stored.path("capture.txt")).events)
    assert f"gives {sent} of the board's {sent} events exactly" in notes
