"""`mpremote mip install` from a clone, and the guide's program on top of it."""

import json

from microbeat import process
from microbeat.cli import main
from microbeat.events import from_record
from tests.device.firmware.rig import heart
from tests.device.firmware.test_loop import example
from tools.make_package import ROOT

_PLAY = """
from array import array
values = array("h", bytes({size}))
receive(values)
world.adc = Signal(values, 1, 250, False)
world.at(8, world.press_ctrl_c)
records = []
try:
    exec({code!r}, dict(print=lambda record: records.append(list(record))))
except KeyboardInterrupt:
    print(records)
"""


def test_the_package_installs_as_source_and_equals_the_reference(
    board, mpremote, capsys, monkeypatch
):
    monkeypatch.chdir(ROOT)
    mpremote("mip install package.json")
    assert capsys.readouterr().out.endswith("Done\n")
    assert main(["plan", "--profile", "ecg", "--rate", "250", "--json"]) == 0
    (board.root / "plan.json").write_text(capsys.readouterr().out)

    samples = heart(250)[0].astype("<i2")
    code = _PLAY.format(size=samples.nbytes, code=example("plan.json"))
    events = list(map(from_record, json.loads(board.boot().exec(code, samples.tobytes()).text)))
    assert sum(event.kind == "beat" for event in events) > 4
    assert events == process(samples, 250, "ecg")[: len(events)]
