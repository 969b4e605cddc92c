import numpy as np
import pytest

from microbeat import paths, reference
from microbeat.design import design
from microbeat.profiles import load_profile, profile_names
from microbeat.runtimes import DeviceError
from microbeat.targets import Target
from tests.parity.corpus import clean_counts

FASTEST = {"x64": "viper", "armv6m": "thumb", None: "ulab"}
LOAD = "from ubeat import backend\nbackend.load('correlate')\nprint(backend.name())"


@pytest.fixture(params=["unix", "wasm", pytest.param("pico", marks=pytest.mark.emulator)])
def runtime(request):
    runtime = request.getfixturevalue(request.param)
    if request.param == "unix" and runtime.arch is None:
        pytest.skip("this Unix port has no viper")
    runtime.unload()
    yield runtime
    runtime.unload()


def install_plain_source(runtime):
    """As `mpremote mip install` does: every file as it stands in the repository."""
    package = paths.DEVICE_PACKAGE
    files = package.rglob("*.py")
    runtime.install({f.relative_to(package.parent).as_posix(): f.read_bytes() for f in files})


def test_it_picks_the_fastest_and_says_which(runtime):
    runtime.load(stages=["correlate"])
    assert runtime.exec(LOAD).text.strip() == FASTEST[runtime.arch]


def test_it_can_be_forced(runtime):
    runtime.load(stages=["correlate"], backend="bytecode")
    assert Target(runtime).backends_used() == {}
    assert runtime.exec(LOAD).text.strip() == "bytecode"


def test_a_stage_that_is_absent_is_named(runtime):
    runtime.load(stages=["correlate"])
    with pytest.raises(DeviceError, match="no back end for absent"):
        runtime.exec("from ubeat import backend\nbackend.load('absent')")


def test_plain_source_picks_the_fastest_that_is_exact(runtime):
    install_plain_source(runtime)
    wanted = "bytecode" if runtime.arch == "x64" else FASTEST[runtime.arch]
    assert runtime.exec(LOAD).text.strip() == wanted


@pytest.mark.parametrize("name", profile_names())
@pytest.mark.parametrize("runtime", ["unix", "wasm"], indirect=True)
def test_plain_source_equals_the_reference_without_32_bit_viper(runtime, name):
    profile = load_profile(name)
    counts = clean_counts(profile, seconds=12)
    plan = design(profile, profile.default_rate_hz, counts.shape[1])
    install_plain_source(runtime)
    reply = runtime.exec(
        "from ubeat.runner import Runner\n"
        f"runner = Runner({plan.stage_names()}, {plan.words()}, False, False)\n"
        f"runner.run([{len(counts)}, 0], receive, send)",
        counts.astype("<i4").tobytes(),
    )
    records = np.frombuffer(reply.data, "<i4").reshape(-1, 10)
    assert records.tolist() == reference.run(plan, counts).records.tolist()


@pytest.mark.parametrize("dtype", ["int16", "uint16", "float"])
def test_ulab_arrays_are_accepted_as_blocks(wasm, dtype):
    profile = load_profile("ecg")
    counts = clean_counts(profile, seconds=10).astype(np.int64)
    counts = (counts - counts.min()) * 65535 // np.ptp(counts) - (0 if dtype == "uint16" else 32768)
    plan = design(profile, profile.default_rate_hz, 1)
    wasm.load(["ubeat.pipeline"], plan.stage_names(), backend="ulab")
    reply = wasm.exec(
        "from array import array\nfrom ulab import numpy as np\n"
        "from ubeat.pipeline import Pipeline\n"
        f"pipeline = Pipeline({plan.stage_names()}, {plan.words()}, send)\n"
        f"counts = array('i', range({len(counts)}))\nreceive(counts)\n"
        f"samples = np.array(list(counts), dtype=np.{dtype})\n"
        "for at in range(0, len(samples), 100):\n"
        "    pipeline.feed(samples[at : at + 100], 100)\n"
        "pipeline.finish()",
        counts.astype("<i4").tobytes(),
    )
    records = np.frombuffer(reply.data, "<i4").reshape(-1, 10)
    assert records.tolist() == reference.run(plan, counts.astype(np.int32)).records.tolist()
    assert (records[:, 0] == 1).sum() > 3
