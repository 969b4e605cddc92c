"""`--sleep` and `--output log`, the log on real littlefs."""

import io
from dataclasses import replace

import pytest

from microbeat.board.models import MODELS
from microbeat.board.setup import Request, choose, hook_up
from microbeat.errors import InputError
from microbeat.events import from_records, with_whole_gaps
from microbeat.link.capture import read_capture
from microbeat.link.lines import Finding
from microbeat.link.log import logged_runs
from tests.device.firmware.rig import (
    ALONE,
    assert_true_beats,
    contents,
    heart,
    intervals_after,
    play,
)
from tests.device.firmware.test_outputs import any_records

PICO_BLOCKS = 352
_FLASH = """
import os, vfs
class PowerCut(BaseException):
    pass
class Flash:
    # As a Pico's. The power fails half-way through write number `fails_at`.
    writes = fails_at = 0
    def __init__(self):
        self.data = bytearray(b"\\xff" * 4096 * {blocks})
    def readblocks(self, block, buffer, offset=0):
        buffer[:] = self.data[block * 4096 + offset : block * 4096 + offset + len(buffer)]
    def writeblocks(self, block, buffer, offset=0):
        self.writes += 1
        count = len(buffer) // 2 if self.writes == self.fails_at else len(buffer)
        self.data[block * 4096 + offset : block * 4096 + offset + count] = buffer[:count]
        if self.writes == self.fails_at:
            raise PowerCut
    def ioctl(self, request, block):
        if request == 6:
            self.writeblocks(block, b"\\xff" * 4096)
        return {{4: {blocks}, 5: 4096}}.get(request, 0)
def mount(flash):
    if os.getcwd() == "/flash":
        vfs.umount("/flash")
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
    os.chdir("/flash")
def blank():
    flash = Flash()
    vfs.VfsLfs2.mkfs(flash, progsize=256)
    mount(flash)
    return flash
def files():
    names = sorted(os.listdir("microbeat-log")) if "microbeat-log" in os.listdir() else []
    return [(name, open("microbeat-log/" + name, "rb").read()) for name in names]
import sys
for module in sys.modules.values():
    if getattr(module, "__path__", "").startswith("ubeat"):
        module.__path__ = os.getcwd() + "/" + module.__path__
flash = blank()
"""


def capture_of(run):
    return read_capture(io.BytesIO(b"".join(run.lines)))


@pytest.mark.parametrize(("longest_ms", "wake_hz"), [(10_000, 1), (300, 4)])
def test_it_sleeps_between_reads_and_times_stay_true(unix, longest_ms, wake_hz):
    samples, true_ms = heart(104, 3)
    request = Request("lsm6dsl", "ecg", 104, 3, outputs=("uart",), sleep=True, watchdog_s=2)
    script = f"world.longest_sleep_ms = {longest_ms}"
    options = {"result": "world.asleep_us", "smooth": True, "clock_error": 0.01}
    played = play(unix, request, samples, 31, script, **options)
    assert played.result / 1e6 == pytest.approx(31 - 10, abs=1.5)
    assert played.last_header.wake_hz == wake_hz
    assert 1 < played.last_header.awake_pct < 3  # Only the UART takes time here.
    assert not played.events("gap")
    assert_true_beats(played.capture.events, true_ms, within_ms=60)
    assert intervals_after(played.capture.events, 10_000) > 18


def test_usb_is_left_out_where_sleep_would_cut_it_off():
    request = Request("lsm6dsl", "imu", sleep=True)
    old = replace(MODELS["pico"], version=(1, 23, 0))
    assert hook_up(choose(request), MODELS["pico"]).outputs == ("usb", "uart")
    assert hook_up(choose(request), old).outputs == ("uart",)
    with pytest.raises(InputError, match="cuts off USB"):
        hook_up(choose(replace(request, outputs=("usb",))), old)


@pytest.mark.parametrize("profile", ["imu", "pulse"])
def test_the_log_holds_what_the_uart_sent_and_a_night_fits_a_pico(unix, profile):
    request = Request("demo", profile, outputs=("uart", "log"))
    script = _FLASH.format(blocks=PICO_BLOCKS) + "world.at(30, world.work, 2500)"
    played = play(unix, request, [0], 90, script, result="files()")
    (run,) = logged_runs(played.result)
    capture = capture_of(run)
    assert capture.events[: len(played.capture.events)] == played.capture.events
    assert capture.notes == ["the board reported: overrun: the samples were not collected in time"]
    assert len(played.result[0][1]) / 90 * 10 * 3600 < (PICO_BLOCKS - 32) * 4096


_RECORDS = """
from ubeat.outputs.log import Log
class Quiet:
    fault = None
def run(records, seconds, most_bytes=1 << 29):
    global second
    log = Log(b"profile=ecg rate_hz=250 channels=1 plan=0 sensor=adc", most_bytes)
    for second in range(seconds):
        for record in records(second):
            log.event(array("i", record))
        world.work(1000)
        log.flush(Quiet)
    log.save()
def noisy(second):
    return [[1, second, i, second % 97 + i * 99999, i, 0, i << 20, 0, 0, 0] for i in range(9)]
"""


def run_log(runtime, script, result, blocks=24):
    script = _FLASH.format(blocks=blocks) + _RECORDS + script + "\nmain = int\n"
    return play(runtime, Request("adc", "ecg", outputs=("log",)), [0], 1e4, script, result=result)


def test_any_event_comes_back_from_the_log(unix):
    records = [*any_records(), (8, 2, 500, *[0] * 7), (1, 2, 500, 4800, 90, 0, 0, 0, 0, 0)]
    files = run_log(unix, f"run(lambda second: {records}, 1)", "files()").result
    (run,) = logged_runs(files)
    findings = contents(b"".join(run.lines), Finding)
    assert [finding.event() for finding in findings] == from_records(records)
    assert capture_of(run).events == list(with_whole_gaps(from_records(records)))
    name, data = files[0]
    for damaged in (data[:-1], data[:-9] + b"\xff" * 9):
        assert 250 < logged_runs([(name, damaged)])[0].events < run.events


@pytest.mark.parametrize("most_bytes", [20_000, 1 << 29])
def test_the_oldest_files_make_room_and_the_rest_can_be_read(unix, most_bytes):
    script = f"run(noisy, 20, {most_bytes})\nrun(noisy, 1200, {most_bytes})"
    files, free_blocks = run_log(unix, script, "(files(), os.statvfs('/flash')[3])").result
    assert sum(len(data) for _, data in files) <= most_bytes
    assert free_blocks >= 5
    (run,) = logged_runs(files)
    assert (run.number, run.last_s) == (2, 1199)
    assert 0 < run.first_s < 1100
    assert run.events >= 9 * (1199 - run.first_s)
    assert capture_of(run).start_ms == 1000 * run.first_s


def test_a_power_cut_at_any_write_loses_only_the_last_seconds(unix):
    script = """
run(noisy, 170, 17_000)
before = bytes(flash.data)
outcomes = []
for write in range(1, 999):
    flash = Flash()
    flash.data[:] = before
    mount(flash)
    flash.fails_at, second = write, 0
    try:
        run(noisy, 45, 17_000)
        break
    except PowerCut:
        mount(flash)
        cut_s = second
        run(noisy, 1)
        outcomes.append((cut_s, [file for file in files() if b" run=1 " not in file[1][:40]]))
"""
    outcomes = run_log(unix, script, "outcomes").result
    assert len(outcomes) > 30
    for cut_s, files in outcomes:
        *earlier, after = logged_runs(files)
        assert after.events == 9
        kept = sum(run.events for run in earlier)
        assert kept >= 9 * (cut_s - 5)


def test_logging_and_sleeping_allocate_nothing_on_32_bits(wasm):
    script = """
import ubeat.outputs.log as log
from mock_board import Namespace
log.os = Namespace(getcwd=str, listdir=lambda _: [], statvfs=lambda _: (4096, 0, 352, 300))
log.open = lambda *_: Namespace(write=lambda data, start=0, end=0: end, flush=int)
world.at(7, world.lock_heap)
"""
    request = Request("lsm6dsl", "breath", 26, 3, outputs=("uart", "log"), sleep=True)
    played = play(wasm, request, [0], 17, ALONE + script)
    assert played.last_header.wake_hz
