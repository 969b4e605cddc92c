"""The drivers that differ from the rest: by their bus, their counts or how they lose samples."""

import numpy as np
import pytest

from microbeat import process
from microbeat.board.setup import Request
from microbeat.simulate import simulate
from tests.device.firmware.rig import (
    ALONE,
    assert_replays,
    assert_true_beats,
    heart,
    intervals_after,
    numbered,
    play,
)
from tests.device.firmware.test_loop import example


def samples_only(sensor, rate_hz=None, channels=None, **options):
    return Request(sensor, None, rate_hz, channels, raw=True, outputs=("uart",), **options)


def ramp(channels, frames=4000):
    return 7 * np.arange(frames)[:, None] - 1000 * np.arange(channels)


@pytest.mark.parametrize("identity", [0x70, 0x98])
def test_a_later_chip_sold_as_an_mpu6050_is_filtered_and_its_small_fifo_watched(unix, identity):
    script = f"chip.registers[0x75] = {identity}\nworld.at(2.01, world.work, 500)"
    options = {"chip": "mpu6500", "result": "chip.registers[0x1D]"}
    played = play(unix, samples_only("mpu6050", 100), numbered(6), 3, script, **options)
    assert np.array_equal(played.capture.samples[:150], numbered(6)[:150])
    assert played.result == 3  # 45 Hz
    assert played.faults == ["overrun: the MPU-6050's FIFO was not read in time"]


@pytest.mark.parametrize(("channels", "rate_hz"), [(3, 125), (6, 112.1)])
def test_the_frames_that_reading_a_qmi8658_costs_are_bridged(unix, channels, rate_hz):
    request = Request("qmi8658", "imu", channels=channels, raw=True, outputs=("uart",))
    played = play(unix, request, ramp(channels), 11, "world.bus_byte_us = 60")
    samples = played.capture.samples
    assert played.capture.rate_hz == rate_hz
    assert len(samples) > 10 * rate_hz
    assert np.array_equal(samples - samples[0, 0], ramp(channels)[: len(samples)])
    assert played.last_header.late > 10


@pytest.mark.parametrize("channels", [1, 2])
def test_a_max30102_gives_infrared_and_then_red_in_18_bits(unix, channels):
    lights = np.column_stack([np.arange(500) * 523, 2**18 - 1 - np.arange(500)])
    played = play(unix, samples_only("max30102", channels=channels), lights, 4)
    assert played.capture.rate_hz == 100
    assert np.array_equal(played.capture.samples[:350], lights[:350, :channels])


@pytest.mark.parametrize("sensor", ["max30102", "qmi8658", "hx711"])
def test_times_stay_true_through_drift_an_overrun_and_unplugging(unix, sensor):
    rate_hz, channels = {"max30102": (100, 1), "qmi8658": (125, 3), "hx711": (80, 1)}[sensor]
    samples, true_ms = heart(rate_hz, channels)
    script = "world.at(8, world.work, 2000)\n"
    script += "world.at(16, chip.plug, False)\nworld.at(17, chip.plug, True)"
    request = Request(sensor, "ecg", rate_hz, channels, raw=True)
    played = play(unix, request, samples, 32, script, smooth=True, clock_error=0.02)
    assert played.faults[0].startswith("overrun")
    assert len(played.events("gap")) == 2
    # A QMI8658 converts while it settles, so its signal begins before its first frame.
    true_ms = true_ms - 275 * (sensor == "qmi8658")
    assert_true_beats(played.capture.events, true_ms, within_ms=60, interval_within_ms=20)
    assert intervals_after(played.capture.events, 20_000) > 8
    assert_replays(played.capture)


def test_an_hx711_gives_signed_24_bits_and_a_missed_conversion_keeps_its_place(unix):
    values = np.r_[-(2**23), 2**23 - 1, -1, 0, np.arange(300) * 1000]
    played = play(unix, samples_only("hx711"), values, 3, "world.at(1.5, world.block, 26)")
    assert np.array_equal(played.capture.samples[:200, 0], values[:200])
    assert not played.faults


@pytest.mark.parametrize(
    ("script", "fault"),
    [("chip.rate_hz = 10", "tie its RATE pin high"), ("chip.data = int", "data line stays low")],
)
def test_an_hx711_that_is_wired_wrongly_says_how(unix, script, fault):
    assert fault in play(unix, samples_only("hx711"), [5], 2, script).faults[0]


@pytest.mark.parametrize("sensor", ["max30102", "qmi8658", "hx711", "adc"])
def test_these_allocate_nothing_on_32_bits(wasm, sensor):
    script = ALONE + "world.bus_byte_us = 60\nworld.at(0.6, world.lock_heap)"
    played = play(wasm, samples_only(sensor), numbered(6), 2, script)
    assert len(played.capture.samples) > 100


def test_the_free_running_adc_gives_the_references_events_without_a_timer(unix):
    samples = heart(250)[0]
    # Its count of transfers is about to run out, as after four days.
    script = """
from mock_board import DMA
config = DMA.config
def nearly_spent(self, **options):
    config(self, **options)
    self.count = 2000
DMA.config = nearly_spent
world.at(3, world.block, 900)
"""
    played = play(unix, Request("adc", "ecg"), samples, 12, ALONE + script, result="world.calls")
    assert played.result == []
    assert played.capture.events == process(samples, 250, "ecg")[: len(played.capture.events)]
    assert intervals_after(played.capture.events, 0) > 8


def test_the_free_running_adcs_inputs_come_in_order_and_of_one_moment(unix):
    lines = 60 * np.arange(60)[:, None] + [0, 100, 200]
    request = samples_only("adc", pins=(28, 26, 27))
    samples = play(unix, request, lines, 0.5, ALONE, smooth=True).capture.samples
    assert np.array_equal(samples[1:50], lines[1:50, [2, 0, 1]])


def test_a_ring_that_has_gone_round_is_an_overrun(unix):
    samples, true_ms = heart(250)
    played = play(unix, Request("adc", "ecg"), samples, 14, ALONE + "world.at(3, world.work, 2800)")
    assert [fault.split(":")[0] for fault in played.faults] == ["overrun"]
    assert_true_beats(played.capture.events, true_ms)
    assert intervals_after(played.capture.events, 6000) > 3


def test_a_bus_that_dma_does_not_serve_is_read_as_ever(unix):
    played = play(unix, samples_only("lsm6dsl"), numbered(6), 2, ALONE)
    assert np.array_equal(played.capture.samples[:150], numbered(6)[:150])
    assert (played.capture.profile, played.capture.events) == (None, [])


def polled(tmp_path, source, profile=None, **options):
    (tmp_path / "mine.py").write_text(source)
    return Request(str(tmp_path / "mine.py"), profile, raw=True, **options)


@pytest.mark.parametrize("platform", ["rp2", "nrf"])
def test_the_guides_three_lines_read_a_driver_from_beside_them(unix, tmp_path, platform):
    (tmp_path / "bus").mkdir()
    (tmp_path / "bus/__init__.py").write_text("from . import words")
    (tmp_path / "bus/words.py").write_text(
        "from machine import I2C\nword = bytearray(2)\n"
        "def first():\n I2C().readfrom_into(0x42, word)\n return word[0] << 8 | word[1]"
    )
    (tmp_path / "my_driver.py").write_text(
        "import bus\nclass Gauge:\n def volts(self):\n  return bus.words.first() / 4096"
    )
    (tmp_path / "unused.py").write_text("this is not Python")
    samples = simulate("breath", seconds=5, rate_hz=50).samples[:, :1] % 30_000
    request = polled(tmp_path, example("my_driver"), "breath", rate_hz=50, channels=1)
    played = play(unix, request, samples, 4, chip="any", platform=platform)
    assert np.array_equal(played.capture.samples[:150], samples[:150])


@pytest.mark.parametrize(
    ("result", "fault"),
    [
        ("1, 2, 3", "read() gives 3 values: flash with --channels 3"),
        ("1 // 0", "read() raised ZeroDivisionError('divide by zero',)"),
        ("9000.0", "read() gives 9000.0, which needs over 24 bits: lower SCALE"),
        ("None", "the sensor gives no samples"),
    ],
)
def test_a_function_that_goes_wrong_is_named(unix, tmp_path, result, fault):
    assert play(unix, polled(tmp_path, f"def read(): return {result}"), [0], 2).faults == [fault]
