"""Programs written against the package `ubeat` of 0.1.0, on the Unix port with a mock board."""

import ast

import numpy as np
import pytest

from microbeat.board.setup import Request
from microbeat.events import from_record
from microbeat.link.decoder import Decoder
from microbeat.link.lines import Finding
from tests.device.firmware.rig import MOCKS, heart, play
from tests.released.stored import Stored, released_fields

ECG = Request("adc", "ecg", rate_hz=100)
MODULES = [
    f"ubeat.{name}"
    for name in (
        *("backend", "camera", "loop", "pipeline", "watchdog"),
        *("sensors", "sensors.adc", "sensors.ads1115", "sensors.frames"),
        *("sensors.lsm6ds", "sensors.lsm6dsox", "sensors.mpu6050"),
        *("outputs.heart_rate", "outputs.links", "outputs.plotter", "outputs.wire"),
    )
]

_BOARD = """
from array import array
from mock_board import Signal, machine, pretend, world
from chips import CHIPS
values = array("h", bytes({size}))
receive(values)
world.adc = signal = Signal(values, {channels}, {rate_hz}, False)
stages, words = {stages!r}, {words!r}
import {modules}
pretend("rp2")
records = []
def keep(record):
    records.append(list(record))
def run(loop, seconds):
    world.at(seconds, world.press_ctrl_c)
    try:
        loop.run()
    except KeyboardInterrupt:
        pass
"""


def own_program(unix, name, code, result="records"):
    """Runs `code` beside a stored plan, with its capture's samples on the sensor."""
    stored = Stored(name)
    plan = stored.json("plan.json")
    values = stored.counts().astype("<i2")
    start = _BOARD.format(
        size=values.nbytes,
        channels=plan["channels"],
        rate_hz=plan["rate_hz"],
        stages=stored.stage_names(),
        words=stored.words(),
        modules=", ".join(MODULES),
    )
    with type(unix)() as board:
        board.load(MODULES, stored.stage_names())
        board.install(MOCKS)
        reply = board.exec(f"{start}{code}\nprint(repr(({result})))", values.tobytes())
    return ast.literal_eval(reply.text.splitlines()[-1])


def assert_stored_events(records, name, least):
    assert len(records) >= least
    assert released_fields(map(from_record, records)) == Stored(name).events()[: len(records)]


def test_app_run_passes_records_of_ten_words(unix):
    script = "records = []\ndef main():\n    app.run(lambda record: records.append(list(record)))"
    records = play(unix, ECG, heart(100)[0], 15, script, result="records").result
    assert {len(record) for record in records} == {10}
    beat = [record for record in records if record[0] == 1][-1]
    status = [record for record in records if record[0] == 3][-1]
    assert beat[3] // 10 == pytest.approx(909, rel=0.2)
    assert (status[3] / 10, status[4], status[5]) == (pytest.approx(66, rel=0.1), 0, 1)


def test_app_create_takes_a_sensor_and_an_output_of_ones_own(unix):
    script = """
from ubeat.sensors import MISSING
seen = {"kinds": set(), "frames": 0, "lost": 0, "calls": set()}
class Belt:
    channels, poll_ms, sent = 1, 50, 0
    def start(self):
        seen["calls"].add("start")
    def read(self, samples):
        frames = min(world.now_us // 10_000 - self.sent, len(samples))
        for i in range(frames):
            samples[i] = MISSING if 500 <= self.sent + i < 550 else values[self.sent + i]
        self.sent += frames
        return frames
    def stop(self):
        seen["calls"].add("stop")
class Output:
    def event(self, record):
        seen["kinds"].add(record[0])
    def samples(self, block, frames):
        seen["frames"] += frames
    def flush(self, loop):
        seen["calls"].add(loop.fault)
def main():
    loop = app.create(on_event=None, sensor=Belt(), outputs=app.open_outputs() + [Output()])
    while world.now_s() < 12:
        world.work(loop.poll())
    loop.stop()
    seen["async"] = callable(loop.run_async)
"""
    played = play(unix, ECG, heart(100)[0], 0, script, result="seen")
    assert played.result["kinds"] == {1, 3, 5}
    assert played.result["calls"] == {"start", "stop", None}
    assert played.result["frames"] == pytest.approx(1200, abs=40)
    assert played.result["async"]
    assert len(played.events("gap")) == 1


def test_the_pipeline_alone_runs_the_flashed_plan(unix):
    script = """
from ubeat import backend
from ubeat.pipeline import Pipeline
records = []
def main():
    stages, words = app.plan()
    pipeline = Pipeline(stages, words, lambda record: records.append(list(record)))
    pipeline.feed([2048] * 250, 250)
    pipeline.skip(25)
    pipeline.feed([2048] * 250, 250)
    pipeline.finish()
"""
    result = "(records, backend.name(), set(backend.chosen.values()))"
    records, fastest, chosen = play(unix, ECG, [0], 0, script, result=result).result
    assert [record[:4] for record in records if record[0] == 5] == [[5, 2, 5000, 2500]]
    assert (fastest, chosen) == ("viper", {"viper"})


def test_a_loop_of_ones_own_runs_a_stored_plan_with_each_output(unix):
    code = """
from ubeat.loop import Loop
from ubeat.outputs.heart_rate import HeartRateService
from ubeat.outputs.links import Uart, Usb
from ubeat.outputs.plotter import Plotter
from ubeat.outputs.wire import Wire
from ubeat.sensors.adc import ADC
from ubeat.watchdog import Watchdog
outputs = [
    Wire(
        [Uart(0, 115200, 4096, tx=machine.Pin(0), rx=machine.Pin(1))],
        b"profile=ecg rate_hz=100 channels=1 plan=28b9e3f5 sensor=adc",
        1,
        True,
        [],
    ),
    Plotter([Usb(padded=False)], 100_000, 1, False),
    HeartRateService(name="chair"),
]
sensor = ADC(pins=[26], rate_millihz=100_000, timer_id=-1)
watchdog = Watchdog(timeout_ms=4000)
run(Loop(stages, words, 100_000, sensor, outputs=outputs, on_event=keep, watchdog=watchdog), 15)
"""
    result = "records, bytes(world.uart), bytes(world.usb), world.calls"
    records, uart, usb, calls = own_program(unix, "ecg", code, result)
    assert_stored_events(records, "ecg", 20)
    sent = [list(line.record) for line, _ in Decoder().feed(uart) if isinstance(line, Finding)]
    assert_stored_events(sent, "ecg", 20)
    assert b"heart_rate:6" in usb
    assert ("WDT", 4000) in calls
    assert any(call == "advertise" and data.endswith(b"chair") for call, data in calls)


@pytest.mark.parametrize(
    ("chip", "sensor", "name", "rate_hz"),
    [
        ("ads1115", "ads1115.ADS1115(i2c, 40_000, channels=2, address=0x48)", "pulse", 40),
        (
            "lsm6dsl",
            "lsm6ds.LSM6DSL(i2c, rate_millihz=52_000, channels=3, address=None)",
            "imu",
            52,
        ),
        ("lsm6ds3", "lsm6ds.LSM6DS3(i2c, 52_000, 3)", "imu", 52),
        ("lsm6dsox", "lsm6dsox.LSM6DSOX(i2c, rate_millihz=52_000, channels=3)", "imu", 52),
        ("mpu6050", "mpu6050.MPU6050(i2c, rate_millihz=52_632, channels=3)", "imu", 52),
    ],
    ids=lambda value: str(value)[:8],
)
def test_each_sensor_class_feeds_a_loop(unix, chip, sensor, name, rate_hz):
    code = f"""
world.chip = CHIPS[{chip!r}](signal, world.now_s, 0)
i2c = machine.I2C(0)
run(ubeat.loop.Loop(stages, words, {rate_hz}_000, ubeat.sensors.{sensor}, (), keep), 25)
"""
    statuses = [record for record in own_program(unix, name, code) if record[0] == 3]
    assert statuses[-1][3] / 10 == pytest.approx(66, rel=0.1)


@pytest.mark.parametrize("self_timed", [False, True])
def test_frames_come_from_a_callable(unix, self_timed):
    code = f"""
from ubeat.camera import Camera
from ubeat.sensors.frames import Frames
frame = bytearray(16)
def grab():
    frame[0] ^= 9
    return frame
sensor = Frames(grab, len(frame), 30_000, self_timed={self_timed})
sensor.start()
block, sums = array("i", bytes(4 * 64)), []
for _ in range(3):
    sums.append([sensor.read(block), block[0], block[1]])
    world.work(33)
camera = Camera(16, 30)
pushed = [list(camera.push(grab()))[:2] for _ in range(3)]
"""
    sums, pushed = own_program(unix, "speckle", code, "sums, pushed")
    assert np.array_equal(sums, [[1, 0, 0], [1, 9, 9], [1, 9, 0]])
    assert pushed == [[0, 0], [9, 9], [9, 0]]
