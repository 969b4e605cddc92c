"""What real boards and computers do, and the plain mock does not."""

import re
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

from microbeat import paths
from microbeat.board import drives, memory, models
from microbeat.board.memory import fitted_files, machine_bytes
from microbeat.board.models import MODELS, pinout
from microbeat.board.program import MAIN
from microbeat.board.repl import PROBE, described
from microbeat.board.setup import Request, choose, hook_up
from microbeat.build import compiler
from microbeat.cli import main
from microbeat.errors import InputError
from microbeat.link.capture import read_capture
from microbeat.link.decoder import Decoder
from microbeat.link.receiver import Receiver
from microbeat.parity import checks, storage
from microbeat.profiles import profile_names
from microbeat.runtimes import Board
from microbeat.targets import open_target
from tests.device.firmware.rig import play
from tests.host.board.test_flash import files, options


@pytest.fixture
def verify(board, monkeypatch):
    """Runs the command on half a second of two profiles."""
    monkeypatch.setattr(checks, "vector_paths", list)
    random = checks.random
    two = ("breath", "ecg")
    monkeypatch.setattr(
        checks, "random", lambda all, *rest: random([p for p in all if p.name in two], *rest)
    )
    monkeypatch.setattr("microbeat.cli.verify._CASES_ON_A_BOARD", (1, 0.5))
    return lambda *options: main(["verify", "--target", board.port, *options])


def test_verify_holds_one_program_at_a_time_and_no_files(board, verify, capsys):
    board.free_bytes = 120_000  # Its objects are twice a board's size, so it gets no machine code.
    assert verify("--backend", "bytecode") == 0
    assert capsys.readouterr().out.endswith("(bytecode).\n")
    with Board(board.port) as runtime:
        runtime.install({f"m{i}.py": b"#" * 20_000 + b"\nn = %d" % i for i in range(10)})
        assert runtime.exec("print(sum(__import__('m%d' % i).n for i in range(10)))").text == "45\n"
    assert not files(board)


@pytest.mark.parametrize("crc32", [True, False])
def test_verify_over_a_port_names_the_stage_that_differs(board, crc32, monkeypatch):
    vector = storage.load(paths.VECTORS / "ecg-extremes.json")
    monkeypatch.setattr(Board, "has_crc32", lambda _: crc32)
    with open_target(board.port) as target:
        assert checks.run(vector, target) is None
        for stream in (vector.streams[2], vector.streams[-1]):
            stream.hops[3, 1] += 1
            assert checks.run(vector, target).step == stream.step
            stream.hops[3, 1] -= 1


def test_verify_tries_smaller_code_before_it_gives_up(board, verify, monkeypatch):
    build, reserved = Board.build, []

    def too_large_at_first(self, *request):
        reserved.append(self.reserved_bytes)
        greedy = {"ubeat/runner.py": b"bytearray(1 << 30)"}
        return build(self, *request) | greedy if len(reserved) == 1 else build(self, *request)

    monkeypatch.setattr(Board, "build", too_large_at_first)
    assert verify() == 0
    assert reserved == [0, 10_000, 0]


def test_too_little_memory_is_said_with_how_much_is_needed(board, verify, capsys, flash):
    board.free_bytes = 30_000
    assert verify() == 2
    for said in (capsys.readouterr().err, flash(options(board, "demo", "ecg"))[2]):
        assert re.search(r"ran out of memory: .* needs about \d+ kB .* \d+ kB are free", said)


def test_a_board_that_is_slow_at_every_step_is_waited_for(board, flash, monkeypatch):
    board.answer_s = 100
    monkeypatch.setattr(time, "monotonic", lambda: board.clock_s)
    status, out, _ = flash(options(board, "demo", "breath"))
    assert (status, "running    yes" in out, board.clock_s > 1000) == (0, True, True)


@pytest.mark.parametrize(
    ("text", "kept"), [(b"# main.py -- put your code here!\r\n", False), (b"# blink()\n", True)]
)
def test_a_main_py_of_comments_is_replaced_and_only_the_users_are_kept(board, flash, text, kept):
    (board.root / "main.py").write_bytes(text)
    assert "running    yes" in flash(f"--port {board.port} -s adc --pins 26 --raw")[1]
    assert (board.root / "main.py").read_bytes() == MAIN
    assert [path.read_bytes() for path in board.root.glob("main.py.old*")] == [text] * kept
    assert b"$0 header version=1 profile=none" in board.power_cycle()


def test_nothing_is_written_while_the_computer_has_the_drive(board, flash, monkeypatch, tmp_path):
    for folder, names in (("stick", "main.py cv.pdf"), ("PYBFLASH", "boot.py .Trashes")):
        (tmp_path / folder).mkdir()
        for name in names.split():
            (tmp_path / folder / name).touch()
    (board.root / "boot.py").touch()
    (board.root / "main.py").touch()
    monkeypatch.setattr(
        drives, "_removable_drives", lambda: [tmp_path / "stick", tmp_path / "PYBFLASH"]
    )
    status, _, err = flash(options(board))
    assert (status, files(board)) == (2, {"boot.py", "main.py"})
    assert "PYBFLASH, and two writers would corrupt them: eject" in err


@pytest.mark.parametrize(
    ("chips", "analog"),
    [
        ("ESP32 ESP32-PICO-D4 ESP32-PICO-V3-02 ESP32-UNICORE ESP32-D2WD", (34, 35, 32)),
        ("ESP32S3 ESP32-S3-FN8 ESP32-S3-PICO-1-N8R2 ESP32C3 ESP32-C3FH4 ESP32-S2FN4R2", (1, 3, 4)),
        ("ESP32-C2 ESP32-C5 ESP32C6 ESP32-H2 ESP32-P4 ESP32-S31", ()),
    ],
)
def test_each_esp32_gets_its_own_pins_or_a_question(chips, analog):
    boards = [replace(MODELS["esp32"], machine=f"A board with OTA with {c}") for c in chips.split()]
    assert {pinout(board).analog for board in boards} == {analog}
    if not analog:
        with pytest.raises(InputError, match=r"which are SDA and SCL on\? Say so with --pins"):
            hook_up(choose(Request("lsm6dsl", "imu")), boards[0])


def test_an_esp32s_wiring_keeps_to_the_linear_range(flash, tmp_path):
    out = flash(f"-s adc -p ecg --out {tmp_path} --board esp32")[1]
    assert "signal 1, 0.15 to 2.45 V" in out
    assert "bias at 1.3 V" in out


def test_raw_imu_lines_all_pass_an_esp32s_console(unix):
    request = Request("lsm6dsl", "imu", raw=True, outputs=("usb",))
    script = "world.console_baud = 115_200"
    played = play(unix, request, [[-12345] * 6], 11, script, platform="esp32", model="esp32")
    decoder = Decoder()
    decoder.feed(played.usb)
    assert (decoder.lost, decoder.header.dropped, decoder.received > 130) == (0, 0, True)
    assert b" gap " not in played.usb


class WindowsAdapter:
    """A CP210x before an ESP32, which is held in reset by RTS without DTR."""

    def __init__(self, port, do_not_open=False, **settings):
        vars(self).update(settings, dtr=True, rts=True, is_open=False, harm=[])
        if not do_not_open:
            self.open()

    def __setattr__(self, name, value):
        vars(self)[name] = value
        if self.is_open and name == "timeout":
            self.harm.append("reconfigured")
        if self.is_open and self.rts and not self.dtr:
            self.harm.append("reset")

    def open(self):
        dtr, vars(self)["dtr"] = self.dtr, False
        self.is_open = True
        self.dtr = dtr

    def close(self):
        self.dtr = False

    def read(self, size):
        return b"x"


def test_monitor_neither_resets_an_esp32_nor_reconfigures_its_port(monkeypatch):
    monkeypatch.setattr(serial, "serial_for_url", WindowsAdapter)
    monkeypatch.setattr(
        list_ports, "comports", lambda: [SimpleNamespace(device="COM3", vid=0x10C4)]
    )
    monkeypatch.setattr(sys, "platform", "win32")
    receiver = Receiver("COM3", 115_200)
    adapter = receiver._serial
    receiver.read()
    assert (adapter.dtr, adapter.rts) == (True, True)  # A board's own USB sends only with DTR.
    receiver.close()
    assert adapter.harm == []


def test_without_mpy_cross_the_board_compiles(board, flash, monkeypatch, request):
    monkeypatch.setitem(sys.modules, "mpy_cross", None)
    for cached in (compiler.compiler_runs, compiler._compiler):
        cached.cache_clear()
        request.addfinalizer(cached.cache_clear)
    status, out, _ = flash(options(board))
    assert (status, "mpy-cross does not run here" in out, "running    yes" in out) == (
        0,
        True,
        True,
    )
    assert not list(board.root.rglob("*.mpy"))


@pytest.mark.parametrize("profile", profile_names())
def test_an_esp32s_machine_code_fits_its_instruction_ram(profile):
    stages = choose(Request("demo", profile)).plan.stage_names()
    assert 0 < machine_bytes(fitted_files(MODELS["esp32"], "xtensawin", [], stages, None)) < 55_000


def test_an_esp32_that_tells_of_less_room_gets_less_machine_code(unix):
    pretend = """
import sys
class Pretended:
    HEAP_EXEC = 1
    idf_heap_info = lambda kind: [(90_000, 30_000, 24_000, 0), (8000, 6000, 6000, 0)]
sys.modules["esp32"] = Pretended
"""
    board = described(unix.exec(pretend + PROBE.replace("sys.platform", "'esp32'")).text)
    unix.exec("del sys.modules['esp32']")
    stages = choose(Request("demo", "imu")).plan.stage_names()
    assert 10_000 < machine_bytes(fitted_files(board, "xtensawin", [], stages, None)) <= 27_000


@pytest.mark.parametrize(("model", "slow"), [("esp32-c3", True), ("pico", False)])
def test_a_small_heap_gets_bytecode_only_where_that_is_smaller(model, slow):
    board = replace(MODELS[model], free_bytes=90_000)
    stages = choose(Request("demo", "imu")).plan.stage_names()
    files = fitted_files(board, board.arch, ["ubeat.pipeline"], stages, None)
    assert any(path.startswith("ubeat/bytecode/") for path in files) == slow
    assert sum(map(len, files.values())) < 40_000


def test_stages_without_room_run_as_bytecode_and_are_still_equal(board, flash, monkeypatch):
    monkeypatch.setattr(models, "_ESP32_MACHINE_CODE_BYTES", 30_000)
    monkeypatch.setattr(memory, "traits", lambda _: models.traits(MODELS["esp32"]))
    status, out, _ = flash(options(board))
    assert status == 0
    assert "no room for machine code, so these are slow: " in out
    assert "on viper and bytecode" in out


def test_a_back_end_is_used_or_refused(board, flash):
    assert "on bytecode, at" in flash(options(board) + " --backend bytecode")[1]
    status, _, err = flash(options(board) + " --backend ulab")
    assert (status, "has no ulab in its firmware" in err) == (2, True)


def test_pull_gives_a_capture_of_each_run_and_deletes_only_when_told(
    board, flash, tmp_path, capsys
):
    pull = ["pull", "--port", board.port, "-o", str(tmp_path / "nights")]
    assert main(pull) == 2
    assert "the board has no log" in capsys.readouterr().err
    board.main_s = 12
    assert flash(options(board) + " --output log")[0] == 0
    assert main(pull) == 0  # It starts the program again.
    assert main([*pull, "--delete"]) == 0
    captures = {path.name: read_capture(path) for path in (tmp_path / "nights").iterdir()}
    assert captures.keys() == {"run-1.txt", "run-2.txt"}
    assert captures["run-1.txt"].events[-1].t_ms > 10_000
    assert captures["run-1.txt"].notes == []
    board.close()
    assert len(list(board.root.rglob("*.log"))) == 1
