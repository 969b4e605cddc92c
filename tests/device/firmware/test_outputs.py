"""What the board sends: wire lines, plotter lines and Bluetooth packets."""

import re
import struct

import numpy as np
import pytest

from microbeat.board.setup import Request
from microbeat.events import REASONS, RHYTHMS, STATES, from_records
from microbeat.link.decoder import Decoder
from microbeat.link.lines import Fault, Finding, Header
from microbeat.profiles import load_profile
from microbeat.simulate import simulate
from tests.device.firmware.rig import assert_replays, contents, heart, play

_SEND_RECORDS = """
def main():
    (output,) = app.open_outputs()
    loop = app.create(outputs=[])
    for record in {records}:
        output.event(array("i", record))
        output.flush(loop)
        world.work(100)
"""


def send(runtime, output, records, **options):
    script = _SEND_RECORDS.format(records=[list(record) for record in records])
    return play(runtime, Request("adc", "ecg", outputs=(output,)), [0], 0, script, **options)


def any_records():
    """Every kind, with words of every length, and times up to 34 years."""
    random = np.random.default_rng(0)
    words = random.integers(0, 2**30, (300, 10)) >> random.integers(0, 34, (300, 10))
    words[:, 0] = random.integers(1, 8, 300)
    words[:, 2] %= 10_000
    words[:, 6:8] *= random.choice([-1, 1], (300, 2))
    statuses = words[:, 0] == 3
    words[statuses, 5:] %= [len(STATES), len(REASONS), len(RHYTHMS), len(REASONS), 1]
    edges = [[1, *[0] * 9], [2, 2**30 - 1, 9999, *[2**30 - 1] * 7], [1, 2147483, 6480, *[1] * 7]]
    return [tuple(record) for record in [*edges, *words.tolist()]]


@pytest.mark.parametrize("runtime", ["unix", "wasm"])
def test_any_event_crosses_the_wire_unchanged(request, runtime):
    records = any_records()
    played = send(request.getfixturevalue(runtime), "uart", records)
    assert [finding.record for finding in contents(played.uart, Finding)] == records


def test_a_premature_beat_is_one_line_with_one_more_field(unix):
    beat = (1, 2, 500, 4800, 90, 0, 0, 0, 0, 0)
    records = [beat, (8, 2, 500, *[0] * 7), beat, beat]
    uart = send(unix, "uart", records).uart
    events = [finding.event() for finding in contents(uart, Finding)]
    assert events == from_records(records)
    assert [event.premature for event in events] == [False, True, False]
    assert b" beat t_ms=2050.0 interval_ms=480.0 quality=90 premature=1 *" in uart


def test_a_board_with_a_range_of_its_own_replays(unix):
    made = simulate("ecg", seconds=20, rate_hz=250, rhythm="bigeminy")
    request = Request("adc", load_profile("ecg", heart_rate=(30, 50)), raw=True)
    capture = play(unix, request, made.samples, 18).capture
    assert_replays(capture)
    assert capture.profile.heart_rate == (30, 50)
    assert any(event.premature for event in capture.events)
    assert any(event.reason == "too_fast" for event in capture.events)


def test_lines_are_plain_text_and_the_header_repeats(unix):
    played = play(unix, Request("adc", "ecg", 172.16), heart(250)[0], 16)
    assert re.fullmatch(rb"\r\n(\$\d+ [ -~]+ \*[0-9A-F]{4}\r\n)+", played.uart)
    headers = contents(played.uart, Header)
    assert len(headers) == 4
    assert {(h.profile, h.rate_hz, h.channels, h.sensor) for h in headers} == {
        ("ecg", 172.16, 1, "adc")
    }


def test_any_fault_text_stays_one_valid_line(unix):
    script = """
def fail():
    raise OSError("5 $ *ABCD\\r\\n\\x04\\u00e9" + "x" * 999)
def main():
    loop = app.create()
    loop.sensor.start = fail
    loop.run()
"""
    (fault,) = contents(play(unix, Request("adc", "ecg"), [0], 1, script).uart, Fault)
    assert fault.text == "5 ? ?ABCD?????" + "x" * 186


@pytest.mark.parametrize("raw", [False, True])
def test_a_stalled_usb_host_costs_counted_lines_and_no_time(unix, raw):
    script = "world.at(3, world.stall_usb, True)\nworld.at(23, world.stall_usb, False)"
    request = Request("adc", "ecg", raw=raw)
    played = play(unix, request, heart(250)[0], 32, script, result="world.waited_ms")
    assert played.result == 0
    assert played.uart.split() == play(unix, request, heart(250)[0], 32).uart.split()
    decoder = Decoder()
    decoder.feed(played.usb)
    assert decoder.lost == decoder.header.dropped > 10
    assert decoder.damaged == 0


def test_usb_that_claims_to_be_writable_is_left_alone_for_a_while(unix):
    script = """
import mock_board
mock_board.Usb.ipoll = lambda self, timeout_ms: (1,)
world.at(3, world.stall_usb, True)
"""
    request = Request("adc", "ecg", raw=True)
    played = play(unix, request, heart(250)[0], 30, script, result="world.waited_ms")
    assert played.result == 3 * 500
    assert not played.events("gap")
    assert_replays(played.capture)


def test_a_slow_uart_drops_whole_lines_and_counts_them(unix):
    script = """
def main():
    loop = app.create()
    uart = loop._outputs[0].links[1]._uart
    uart.baud = 2400
    world.at(12, setattr, uart, "baud", 115_200)
    loop.run()
"""
    played = play(unix, Request("adc", "ecg", raw=True), heart(250)[0], 32, script)
    uart, usb = Decoder(), Decoder()
    uart.feed(played.uart)
    usb.feed(played.usb)
    assert uart.lost == uart.header.dropped > 10
    assert (uart.damaged, usb.lost, usb.header.dropped) == (0, 0, 0)


def test_a_users_own_profile_travels_with_the_samples(unix, tmp_path):
    text = re.sub("low_hz = .*", "low_hz = 6.5 # für $5 *", load_profile("ecg").text)
    (tmp_path / "my strap.toml").write_text(text, "utf-8")
    request = Request("adc", str(tmp_path / "my strap.toml"), raw=True)
    capture = play(unix, request, heart(250)[0], 8).capture
    assert capture.profile_name == "my_strap"
    assert_replays(capture)


def test_the_plotter_gets_labelled_numbers_only(unix):
    samples = heart(250)[0]
    rates = play(unix, Request("adc", "ecg", outputs=("plotter",)), samples, 10.5).usb
    assert re.fullmatch(rb"(heart_rate:\d+\.\d breath_rate:0\.0\r\n){10}", rates)
    assert 55 < float(rates.split()[-2].split(b":")[1]) < 80

    request = Request("adc", "ecg", channels=2, outputs=("plotter",), raw=True)
    lines = play(unix, request, np.hstack([samples, samples + 1]), 2).usb.decode().splitlines()
    assert len(lines) > 90
    assert lines == [f"ch0:{value} ch1:{value + 1}" for value in samples[::5, 0]][: len(lines)]


def beat(interval_ms):
    return (1, 0, 0, round(interval_ms * 10), 100, 0, 0, 0, 0, 0)


def status(heart_rate):
    return (3, 0, 0, round(heart_rate * 10), 0, 1, 0, 0, 0, 0)


def test_heart_rate_measurements_have_the_services_format(unix):
    records = [status(0), beat(1000), beat(0), beat(812.5), status(72.5), status(260)]
    records += [*[beat(250)] * 9, status(240)]
    calls = send(unix, "ble", records, result="world.calls").result
    assert calls[0] == ("services", ((0x180D, ((0x2A37, 0x0010),)),))
    assert [data for kind, data in calls if kind == "notify"] == [
        bytes([0b00100, 0]),  # contact supported, and not detected
        struct.pack("<BBHH", 0b10110, 73, 1024, 832),  # intervals in 1/1024 s
        struct.pack("<BH", 0b00111, 260),  # a 16-bit rate
        struct.pack("<BH8H", 0b10111, 260, *[256] * 8),
        struct.pack("<BBH", 0b10110, 240, 256),
    ]


def test_bluetooth_advertises_again_after_a_phone_leaves(wasm):
    script = "world.at(1, lambda: world.ble_irq(2, None))\nworld.at(2, world.lock_heap)"
    request = Request("demo", "ecg", outputs=("ble", "plotter"))
    calls = play(wasm, request, [0], 8, script, result="world.calls").result
    first, second = (data for kind, data in calls if kind == "advertise")
    assert first == second
    fields = {}
    while first:
        fields[first[1]], first = first[2 : first[0] + 1], first[first[0] + 1 :]
    assert fields == {1: b"\x06", 3: b"\x0d\x18", 0x19: b"\x40\x03", 9: b"microbeat"}
    assert tuple(calls[-1][1][:2]) == (0b10110, pytest.approx(75, abs=3))
