"""Each driver against a register-level model of its chip, in the program that `flash` writes."""

import numpy as np
import pytest

from microbeat.board.setup import Request
from tests.device.firmware.rig import (
    AXES,
    assert_replays,
    assert_true_beats,
    heart,
    intervals_after,
    numbered,
    play,
)

RATES_HZ = {
    "adc": 250,
    "ads1115": 125,
    "lsm6dsl": 104,
    "lsm6ds3": 104,
    "lsm6dsox": 104,
    "mpu6050": 100,
    "mpu6886": 100,
    "icm42688": 100,
}
IMUS = list(RATES_HZ)[2:]
ON_I2C = list(RATES_HZ)[1:]
LAYOUTS = [
    ("adc", 1),
    ("adc", 3),
    ("ads1115", 1),
    ("ads1115", 4),
    *((imu, channels) for imu in IMUS for channels in (3, 6)),
]


def raw(sensor, channels):
    return Request(sensor, "imu", RATES_HZ[sensor], channels, raw=True, outputs=("uart",))


def play_heart(unix, sensor, script="", seconds=40, **options):
    channels = 3 if sensor in IMUS else 1
    samples, true_ms = heart(RATES_HZ[sensor], channels)
    request = Request(sensor, "ecg", RATES_HZ[sensor], channels, raw=True)
    return play(unix, request, samples, seconds, script, smooth=True, **options), true_ms


def assert_aligned(samples, within_frames):
    """Each value of a `numbered` signal is on its own axis, and at its own time."""
    frames, axes = np.nonzero(np.isfinite(samples))
    numbers, channels = np.divmod(samples[frames, axes], AXES)
    assert np.array_equal(channels, axes)
    assert np.abs((numbers - frames + 256) % 512 - 256).max() <= within_frames


@pytest.mark.parametrize(("sensor", "channels"), LAYOUTS)
def test_every_frame_arrives_with_its_axes_in_order(unix, sensor, channels):
    played = play(unix, raw(sensor, channels), numbered(channels), 6)
    samples = played.capture.samples
    assert samples.shape[1] == channels
    assert len(samples) > 5.5 * RATES_HZ[sensor]
    assert np.isfinite(samples).all()
    # The ADS1115's inputs take turns within a frame.
    assert_aligned(samples, within_frames=sensor == "ads1115")


@pytest.mark.parametrize("sensor", ON_I2C)
def test_negative_and_extreme_counts_keep_their_value(unix, sensor):
    values = [-32768, -1, 32767, -256, 255, 0][: 3 if sensor == "ads1115" else 6]
    played = play(unix, raw(sensor, len(values)), [values], 1)
    assert np.unique(played.capture.samples, axis=0).tolist() == [values]


@pytest.mark.parametrize(("sensor", "channels"), [("adc", 3), ("ads1115", 2), *LAYOUTS[5::2]])
def test_nothing_is_allocated_on_32_bits(wasm, sensor, channels):
    request = Request(sensor, "imu", RATES_HZ[sensor], channels, raw=True, watchdog_s=2)
    script = "world.first_tick_us = (1 << 30) - 2_000_000\nworld.at(0.5, world.lock_heap)"
    played = play(wasm, request, numbered(channels), 6, script, clock_error=0.03)
    assert len(played.capture.samples) > 5.5 * RATES_HZ[sensor]
    assert bool(played.last_header.drift_ppm) == (sensor in IMUS)


@pytest.mark.parametrize("sensor", ON_I2C)
def test_a_missing_sensor_is_named_and_awaited(unix, sensor):
    played, _ = play_heart(unix, sensor, "chip.plug(False)\nworld.at(6, chip.plug, True)", 20)
    (fault,) = played.faults
    assert fault.lower().replace("-", "").startswith(f"no {sensor} answers at i2c address 0x")
    assert {status.state for status in played.events("status")[:5]} == {"no_signal"}
    (gap,) = played.events("gap")
    assert gap.t_ms == 0
    assert 6000 <= gap.duration_ms < 7000
    assert intervals_after(played.capture.events, 7000) > 8


@pytest.mark.parametrize(
    ("sensor", "chip", "address", "message"),
    [
        ("lsm6dsl", "lsm6dsox", 0x6A, "0x6a: an LSM6DSOX (WHO_AM_I 0x6c), not an LSM6DSL"),
        ("lsm6dsox", "lsm6ds3", 0x6B, "0x6b: an LSM6DS3 (WHO_AM_I 0x69), not an LSM6DSOX"),
        ("mpu6050", "lsm6dsl", 0x68, "0x68: an unknown chip (WHO_AM_I 0x00), not an MPU-6050"),
        ("ads1115", "mpu6050", 0x48, "0x48: it is no ADS1115"),
    ],
)
def test_a_wrong_sensor_is_named(unix, sensor, chip, address, message):
    script = f"chip.address = {address}\nchip.store = lambda byte: None"
    played, _ = play_heart(unix, sensor, script, 4, chip=chip)
    assert played.faults == [f"wrong sensor at I2C address {message}"]
    assert not played.events("beat")


@pytest.mark.parametrize("sensor", IMUS)
def test_an_imu_is_found_at_its_second_address(unix, sensor):
    played = play(unix, raw(sensor, 6), numbered(6), 1, "chip.address += 1")
    assert np.array_equal(played.capture.samples[:50], numbered(6)[:50])


@pytest.mark.parametrize("out_s", [0.01, 3])
@pytest.mark.parametrize("sensor", ON_I2C)
def test_unplugging_gives_a_gap_and_true_times_after_it(unix, sensor, out_s):
    script = f"world.at(15.03, chip.plug, False)\nworld.at({15.03 + out_s}, chip.plug, True)"
    played, true_ms = play_heart(unix, sensor, script)
    (gap,) = played.events("gap")
    assert 14_600 < gap.t_ms < 15_600
    assert gap.t_ms + gap.duration_ms < 16_700 + 1000 * out_s
    assert played.faults
    assert_true_beats(played.capture.events, true_ms)
    assert intervals_after(played.capture.events, 20_000) > 15
    assert_replays(played.capture)


@pytest.mark.parametrize("sensor", RATES_HZ)
def test_an_overrun_gives_a_gap_that_no_interval_spans(unix, sensor):
    played, true_ms = play_heart(unix, sensor, "world.at(10, world.work, 14_000)")
    (gap,) = played.events("gap")
    assert [fault.split(":")[0] for fault in played.faults] == ["overrun"]
    assert 24_000 - 200 < gap.t_ms + gap.duration_ms < 24_600
    assert_true_beats(played.capture.events, true_ms)
    assert intervals_after(played.capture.events, 24_000) > 10
    assert_replays(played.capture)


@pytest.mark.parametrize("sensor", RATES_HZ)
def test_slow_polling_loses_nothing(unix, sensor):
    script = "for i in range(1, 40):\n world.at(i / 2, world.work, (30, 80, 450)[i % 3])"
    played, true_ms = play_heart(unix, sensor, script, 20)
    assert not played.faults
    assert not played.events("gap")
    assert_true_beats(played.capture.events, true_ms)
    assert intervals_after(played.capture.events, 0) > 15


@pytest.mark.parametrize("channels", [3, 6])
@pytest.mark.parametrize("sensor", IMUS)
def test_axes_stay_aligned_for_every_count_and_after_overflow(unix, sensor, channels):
    frame_bytes = channels // 3 * {"lsm6dsox": 7, "icm42688": 8}.get(sensor, 6)
    frame_bytes += 2 * (sensor == "mpu6886")
    script = f"""
def lose(count):
    chip.convert()
    chip.take(count)
counts = range(chip.discard_bytes, {frame_bytes}, chip.discard_bytes)
for i, count in enumerate(counts):
    world.at(1.03 + i, lose, count)
world.at(17, world.work, 14_000)
"""
    played = play(unix, raw(sensor, channels), numbered(channels), 33, script, result="len(counts)")
    restarts = 0 if sensor == "lsm6dsox" else played.result  # Its tags name each record's axes.
    assert len(played.events("gap")) == restarts + 1
    assert any("out of step" in fault for fault in played.faults) == bool(restarts)
    assert np.isfinite(played.capture.samples[-100:]).all()
    assert_aligned(played.capture.samples, within_frames=2)


def test_an_lsm6dsox_record_with_a_foreign_tag_gives_a_gap(unix):
    script = "def spoil():\n chip.convert()\n chip.fifo[0] = 3 << 3\nworld.at(1.03, spoil)"
    played = play(unix, raw("lsm6dsox", 6), numbered(6), 3, script)
    assert played.faults == ["the LSM6DSOX's FIFO is out of step with its axes"]
    assert len(played.events("gap")) == 1
    assert_aligned(played.capture.samples, within_frames=2)


@pytest.mark.parametrize("error", [-0.1, -0.017, 0.002, 0.04])
def test_a_sensor_off_its_rate_is_corrected(unix, error):
    played, true_ms = play_heart(unix, "lsm6dsl", clock_error=error)
    assert not played.faults
    assert played.last_header.drift_ppm == pytest.approx(error * 1e6, abs=1000)
    # Two polls pass before the error can be measured, and what they add fades slowly.
    assert_true_beats(played.capture.events, true_ms, within_ms=40 + 500 * abs(error))
    assert intervals_after(played.capture.events, 0) > 35
    assert_replays(played.capture)


@pytest.mark.parametrize("error", [-0.74, -0.5, 0.6])
def test_a_sensor_far_off_its_rate_is_flagged_and_gives_no_interval(unix, error):
    played, _ = play_heart(unix, "lsm6dsl", seconds=20, clock_error=error)
    said_hz = [int(fault.split()[4]) for fault in played.faults]
    assert played.faults[0].endswith("samples a second, and the plan needs 104")
    assert said_hz == pytest.approx([104 * (1 + error)] * len(said_hz), rel=0.1)
    assert not intervals_after(played.capture.events, 0)


@pytest.mark.parametrize("blocked_ms", [7, 29, 120])
@pytest.mark.parametrize("sensor", ["adc", "ads1115"])
def test_samples_and_losses_add_up_when_soft_callbacks_vanish(unix, sensor, blocked_ms):
    script = f"for i in range(1, 40):\n world.at(i * 0.213, world.block, {blocked_ms})"
    played = play(unix, raw(sensor, 1), numbered(1), 10.5, script)
    samples, period_ms = played.capture.samples, 1000 / RATES_HZ[sensor]
    assert len(samples) == pytest.approx(10_440 / period_ms, abs=70 / period_ms)
    lost = np.isnan(samples).sum()
    in_gaps_ms = sum(gap.duration_ms for gap in played.events("gap"))
    assert in_gaps_ms == pytest.approx(lost * period_ms if blocked_ms > 40 else 0)  # Else bridged.
    assert lost + played.last_header.late >= 39 * (blocked_ms // period_ms - 1)
    known = np.flatnonzero(np.isfinite(samples))
    errors = np.abs((samples[known, 0] / AXES - known + 256) % 512 - 256)
    assert np.percentile(errors, 99) <= 1  # The rest are bridged across the signal's own wrap.


def test_a_hard_timer_loses_nothing_to_machine_code(unix):
    script = "world.hard_timers = True\nworld.at(1, world.block, 500)"
    played = play(unix, raw("adc", 1), numbered(1), 2, script)
    assert np.array_equal(played.capture.samples[:450], numbered(1)[:450])


@pytest.mark.parametrize(
    ("platform", "calls", "drift_ppm"),
    [
        ("rp2", [("Timer", -1)], 0),
        ("esp32", [("Timer", 0)], 0),
        ("pyboard", [("Timer", 2)], 0),
        ("nrf52", [("Timer", 2), ("start", "function")], 0),
        ("mimxrt", [("Timer", -1)], -74_074),  # Whole milliseconds: 333.3 Hz.
    ],
)
def test_each_ports_timer_gives_true_times_at_360_hz(unix, platform, calls, drift_ppm):
    samples, true_ms = heart(360)
    request = Request("adc", "ecg", 360)
    played = play(unix, request, samples, 16, result="world.calls", smooth=True, platform=platform)
    assert played.result == calls
    assert played.last_header.drift_ppm == pytest.approx(drift_ppm, abs=1000)
    assert_true_beats(played.capture.events, true_ms)
    assert intervals_after(played.capture.events, 0) > 10


def test_an_esp32s_adc_gets_its_whole_range(unix):
    script = "machine.ADC.atten = lambda self, code: world.calls.append(code)"
    played = play(unix, raw("adc", 1), numbered(1), 0.2, script, result="world.calls[0]")
    assert played.result == 3
