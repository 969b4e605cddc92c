"""The main loop, and the ways in which a user's own program uses it."""

import re
from pathlib import Path

import numpy as np
import pytest

from microbeat.board.setup import Request
from microbeat.board.synthetic import BREATH_RATE, HEART_RATE
from microbeat.link.lines import Samples
from microbeat.profiles import profile_names
from microbeat.reference.camera import frame_sums
from microbeat.runtimes import DeviceError
from tests.device.firmware.rig import (
    assert_replays,
    assert_true_beats,
    contents,
    heart,
    intervals_after,
    play,
)

ECG = Request("adc", "ecg", raw=True)
GUIDE = Path(__file__).parents[3] / "docs" / "device-api.md"


def example(containing):
    (code,) = (
        block
        for block in re.findall(r"```python\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL)
        if containing in block
    )
    return code


def own_sensor(tmp_path, source, profile, **options):
    (tmp_path / "mine.py").write_text(source)
    return Request(str(tmp_path / "mine.py"), profile, raw=True, **options)


@pytest.mark.parametrize("profile", profile_names())
def test_the_demo_sensor_gives_its_rates_and_loses_no_line(unix, profile):
    played = play(unix, Request("demo", profile), [0], 70)
    status = played.events("status")[-1]
    assert status.state == "ok"
    if profile != "breath":
        assert status.heart_rate == pytest.approx(HEART_RATE, abs=3)
    if profile != "ecg":
        assert status.breath_rate == pytest.approx(BREATH_RATE, abs=1)
    assert played.capture.notes == []
    assert played.usb.split() == played.uart.split()[: len(played.usb.split())]


def test_times_stay_true_while_the_tick_counters_wrap(unix):
    samples, true_ms = heart(250)
    script = "world.first_tick_us = 2**30 - 4_000_000\nworld.first_tick_ms = 2**30 - 8000"
    played = play(unix, ECG, samples, 14, script)
    assert np.array_equal(played.capture.samples[:3400], samples[:3400])
    assert played.uart == play(unix, ECG, samples, 14).uart
    assert_true_beats(played.capture.events, true_ms)


def test_frame_and_line_numbers_go_on_past_31_bits(wasm):
    script = """
def main():
    loop = app.create()
    own = loop._outputs[0]._own
    own[0], (own[4], own[5]) = 2**30 - 9, divmod(2**31 - 100, 10_000)
    world.at(0.15, world.lock_heap)
    loop.run()
"""
    played = play(wasm, ECG, heart(250)[0], 3, script)
    blocks = contents(played.uart, Samples)
    assert blocks[0].frame == 2**31 - 100
    assert blocks[-1].frame == 2**31 - 100 + sum(len(block.values) for block in blocks[:-1])
    assert b"\n$1073741823 " in played.uart
    assert b"\n$1 " in played.uart
    assert not any("lost" in note or "started 2" in note for note in played.capture.notes)


def test_times_stay_true_after_a_pause_of_hours(unix):
    script = """
def main():
    loop = app.create(lambda record: record[0] == 3 and seconds.append(record[1]), outputs=[])
    for pause_ms in (5 * 3_600_000, 0):
        for _ in range(30):
            world.work(loop.poll())
        loop.stop()
        world.work(pause_ms)
seconds = []
"""
    result = "(seconds == list(range(1, len(seconds) + 1)), seconds[-1] - world.now_s())"
    complete, error_s = play(unix, Request("adc", "breath"), [0], 0, script, result=result).result
    assert complete
    assert -1.5 < error_s <= 0


def test_ctrl_c_stops_the_sensor_even_from_inside_a_callback(unix):
    script = """
def interrupt(now_s):
    world.adc = signal
    raise KeyboardInterrupt
world.at(1, setattr, world, "adc", interrupt)
"""
    played = play(unix, ECG, heart(250)[0], 9, script, result="(world.now_s(), world.timers)")
    assert played.result == (pytest.approx(1.05, abs=0.06), [])


@pytest.mark.parametrize(
    ("platform", "stopped_by"),
    [("rp2", ({0x4005B000: 1 << 30}, 2000)), ("esp32", ({}, 86_400_000))],
)
def test_the_watchdog_is_fed_through_a_fault_and_stopped_by_ctrl_c(unix, platform, stopped_by):
    request = Request("lsm6dsl", "imu", watchdog_s=2)
    script = "world.at(2, chip.plug, False)"
    result = "(world.fed_ms, dict(machine.mem32.items()), world.calls[-1][1])"
    fed_ms, *stop = play(unix, request, [0], 8, script, result=result, platform=platform).result
    assert fed_ms[-1] > 7700
    assert np.diff(fed_ms).max() < 500
    assert tuple(stop) == stopped_by


def test_a_crash_leaves_the_watchdog_armed(unix):
    script = """
def main():
    try:
        app.run(lambda record: 1 // 0)
    except ZeroDivisionError:
        world.calls.append("crashed")
"""
    request = Request("adc", "ecg", watchdog_s=2)
    played = play(unix, request, [0], 5, script, result="(world.calls[-1], len(machine.mem32))")
    assert played.result == ("crashed", 0)


def test_it_runs_as_an_asyncio_task(unix):
    script = """
import sys
sys.path.append(".frozen")
mocks = {name: sys.modules.pop(name) for name in ("time", "select")}
import asyncio
sys.modules.update(mocks)
take_turns = asyncio.sleep_ms
async def sleep_ms(ms):
    end_us = world.now_us + 1000 * ms
    while world.now_us < end_us:
        await take_turns(0)
asyncio.sleep_ms = sleep_ms
turns = []
async def both():
    task = asyncio.create_task(app.create().run_async())
    while world.now_s() < 12:
        turns.append(world.work(50))
        await take_turns(0)
    task.cancel()
    await take_turns(1)
def main():
    asyncio.run(both())
"""
    samples, true_ms = heart(250)
    played = play(unix, ECG, samples, 0, script, result="(len(turns), world.timers)")
    assert played.result == (240, [])
    assert intervals_after(played.capture.events, 0) > 8
    assert_true_beats(played.capture.events, true_ms)
    assert_replays(played.capture)


def test_the_guides_own_sensor_works_and_is_started_again(unix, tmp_path):
    script = """
from chips import FifoChip
class Belt(FifoChip):
    address, capacity_bytes = 0x57, 128
    def rate_hz(self):
        return 50 * self.registers[0]
    def encode(self, axes):
        return bytes(divmod(axes[0], 256))
    def store(self, byte):
        self.registers[0] = byte
        self.clear()
    def get(self):
        return len(self.fifo) // 2 if self.pointer == 1 else self.take(1)
world.chip = chip = Belt(signal, world.now_s)
world.at(10, chip.plug, False)
world.at(11, chip.plug, True)
"""
    samples, true_ms = heart(50)
    request = own_sensor(tmp_path, example("class Belt"), "ecg", rate_hz=50)
    played = play(unix, request, samples, 25, script)
    assert np.array_equal(played.capture.samples[:450], samples[:450])
    assert played.faults == ["the sensor does not answer ([Errno 5] EIO)"]
    assert len(played.events("gap")) == 1
    assert intervals_after(played.capture.events, 12_000) > 8
    assert_true_beats(played.capture.events, true_ms, within_ms=60, interval_within_ms=25)


_CAMERA = """
from ubeat.sensors.frames import Frames
from mock_board import world
frame = bytearray(16)
def grab():
    for i, value in enumerate(world.adc.values[16 * len(world.calls) :][:16]):
        frame[i] = value
    world.calls.append(world.now_us)
    return frame
def sensor(rate_millihz, channels):
    return Frames(grab, 16, rate_millihz)
"""


def test_frames_from_a_callable_are_paced_and_summed_as_on_the_host(unix, tmp_path):
    frames = np.random.default_rng(0).integers(0, 256, (400, 4, 4), np.uint8)
    request = own_sensor(tmp_path, _CAMERA, "speckle", rate_hz=53, outputs=("uart",))
    played = play(unix, request, frames, 6, "world.at(5, world.work, 200)", result="world.calls")
    assert np.diff(played.result[:260]) == pytest.approx(1e6 / 53, abs=2000)
    assert np.array_equal(played.capture.samples[:260], frame_sums(frames, 53)[:260])
    (gap,) = played.events("gap")
    assert (gap.t_ms, gap.duration_ms) == pytest.approx((5000, 200), abs=40)


def test_a_sensor_with_other_channels_than_the_plan_is_refused(unix, tmp_path):
    request = own_sensor(tmp_path, _CAMERA, "ecg")
    with pytest.raises(DeviceError, match="the sensor has 2 channels, the plan 1"):
        play(unix, request, [0], 1)
