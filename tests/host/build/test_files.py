from concurrent.futures import ThreadPoolExecutor

import pytest

from microbeat.build import architecture_of, device_files
from microbeat.build.compiler import compile_source
from microbeat.errors import TargetError
from tests.parity.device_copy import use_copy


@pytest.mark.parametrize(
    ("arch", "backend", "folders"),
    [
        ("armv6m", None, {"thumb"}),
        ("armv6m", "viper", {"viper"}),
        ("armv6m", "bytecode", {"bytecode"}),
        ("xtensawin", None, {"viper"}),
        ("x64", None, {"viper64"}),
        (None, None, {"with_ulab", "bytecode"}),
    ],
)
def test_a_board_gets_only_what_it_can_use(arch, backend, folders):
    files = device_files(arch, stages=["correlate"], backend=backend)
    stages = {path for path in files if path.count("/") == 2 and "__init__" not in path}
    assert stages == {f"ubeat/{folder}/correlate.mpy" for folder in folders}


def test_imports_and_literal_loads_are_followed():
    files = device_files("rv32imc", ["ubeat.camera"])
    assert {"ubeat/backend.mpy", "ubeat/viper/frame_sums.mpy"} <= files.keys()
    assert "ubeat/pipeline.mpy" not in files


def test_a_broken_stage_breaks_only_its_own_users(monkeypatch, tmp_path):
    (use_copy(monkeypatch, tmp_path) / "stages" / "broken.py").write_text("def step(:\n")
    assert device_files("armv6m", ["ubeat.pipeline"], ["bandpass"])
    with pytest.raises(TargetError, match=r"broken\.py, line 1"):
        device_files("armv6m", stages=["broken"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"arch": "z80"}, "unknown architecture"),
        ({"arch": None, "backend": "gpu"}, "unknown back end"),
        ({"arch": None, "stages": ["absent"]}, "no module .*absent"),
    ],
)
def test_mistakes_are_named(arguments, cause):
    with pytest.raises(TargetError, match=cause):
        device_files(**arguments)


def test_racing_builds_leave_one_whole_file(monkeypatch, tmp_path):
    monkeypatch.setenv("MICROBEAT_CACHE", str(tmp_path))
    with ThreadPoolExecutor(8) as pool:
        results = pool.map(lambda _: compile_source.__wrapped__("x = 1", "x.py", None), range(16))
    (cached,) = (tmp_path / "mpy").iterdir()
    assert set(results) == {cached.read_bytes()}


def test_an_unusable_cache_folder_is_no_obstacle(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MICROBEAT_CACHE", str(tmp_path / "file"))
    assert compile_source.__wrapped__("x = 1", "x.py", None).startswith(b"M\x06")


def test_architectures_are_read_from_the_mpy_word():
    assert [architecture_of(word) for word in (0x306, 0xB06, 0x1306)] == [None, "x64", "armv6m"]


@pytest.mark.thorough
def test_a_stage_that_the_boards_compiler_refuses_runs_as_bytecode(pico, monkeypatch, tmp_path):
    """On a Cortex-M0+, 1.25 cannot jump over more than 2 KiB."""
    body = "  s[1] += s[2]\n" * 250
    (use_copy(monkeypatch, tmp_path) / "stages" / "long.py").write_text(
        f"@micropython.viper\ndef step(s: ptr32):\n while s[1] < 1:\n{body}"
    )
    pico.load(stages=["long"], source=True)
    code = "from ubeat import backend\ns = [0, 0, 1]\nbackend.load('long').step(s)"
    assert pico.exec(f"{code}\nprint(s[1], backend.name())").text == "250 bytecode\n"
