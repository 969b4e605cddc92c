"""Writes the board's program, ubeat/app.py, and gathers the files that it needs."""

import ast
import re
import textwrap
from urllib.parse import quote

from microbeat import __version__, paths
from microbeat.board.models import Pin
from microbeat.board.repl import BoardInfo
from microbeat.board.setup import Choice, Hookup
from microbeat.board.synthetic import one_breath
from microbeat.build import device_files
from microbeat.build.compiler import compile_source
from microbeat.errors import InputError, TargetError
from microbeat.profiles import Profile, load_profile, profile_names

APP = "ubeat/app.py"
APP_MARK = b"# Written by microbeat"
MAIN = b"from ubeat import app\n\napp.run()\n"
"""A main.py that differs from this in any way is the user's own."""

BYTECODE = (6, 3)
_PART_CHARACTERS = 120
_MOST_PARTS = 64

_TEMPLATE = '''\
{mark} {version}. The next flash replaces it.
{imports}

RATE_MILLIHZ = {rate_millihz}
CHANNELS = {channels}


def plan():
    """The stages and words of plan {plan_id}."""
    return "{stages}".split(), [
{words}
    ]


def open_sensor():
    return {sensor}


def open_outputs():
    return [{outputs}]


def create(on_event=None, sensor=None, outputs=None):
    stages, words = plan()
    if outputs is None:
        outputs = open_outputs()
    return Loop(stages, words, RATE_MILLIHZ, sensor or open_sensor(), outputs, on_event{watchdog})


def run(on_event=None):
    create(on_event).run()
'''


def library_files(choice: Choice, hookup: Hookup) -> dict[str, bytes]:
    """Everything below the board's library folder, by path."""
    arch = machine_code(hookup.board)
    source = _app(choice, hookup)
    files = {APP: source.encode()}
    modules = _device_modules(source, "app.py")
    if choice.sensor.name == "own":
        modules += _device_modules(choice.own_source, choice.request.sensor)
        files["ubeat/own.mpy"] = compile_source(choice.own_source, "ubeat/own.py", arch)
    if choice.sensor.name == "demo":
        data = one_breath(choice.profile, choice.plan).astype("<i2").tobytes()
        files["ubeat/demo.mpy"] = compile_source(f"SAMPLES = {data!r}", "ubeat/demo.py", None)
    backend = None if arch or hookup.board.ulab else "bytecode"
    return device_files(arch, modules, choice.plan.stage_names(), backend=backend) | files


def machine_code(board: BoardInfo) -> str | None:
    """The architecture to compile for, or None for bytecode."""
    if board.bytecode[0] != BYTECODE[0]:
        raise TargetError(
            f"the board loads .mpy version {board.bytecode[0]} and microbeat writes {BYTECODE[0]}: "
            "install MicroPython 1.23 to 1.29"
        )
    return board.arch if board.bytecode == BYTECODE else None


def _device_modules(source: str, path: str) -> list[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}") from None
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    root = paths.DEVICE_PACKAGE.parent
    places = {name: root.joinpath(*name.split(".")) for name in names if name.startswith("ubeat")}
    return [name for name, at in places.items() if at.is_dir() or at.with_suffix(".py").is_file()]


def _app(choice: Choice, hookup: Hookup) -> str:
    imports = {"from ubeat.loop import Loop"}
    watchdog = ""
    if choice.request.watchdog_s:
        imports.add("from ubeat.watchdog import Watchdog")
        watchdog = f", Watchdog({round(choice.request.watchdog_s * 1000)})"
    sensor, outputs = _sensor(choice, hookup, imports), _outputs(choice, hookup, imports)
    if "machine." in sensor + outputs:
        imports.add("import machine")
    words = textwrap.wrap(", ".join(map(str, choice.plan.words())) + ",", 92)
    return _TEMPLATE.format(
        mark=APP_MARK.decode(),
        version=__version__,
        imports="\n".join(sorted(imports, key=lambda line: (line.startswith("from"), line))),
        rate_millihz=round(choice.plan.rate_hz * 1000),
        channels=choice.plan.channels,
        plan_id=choice.plan.id,
        stages=" ".join(choice.plan.stage_names()),
        words=textwrap.indent("\n".join(words), " " * 8),
        sensor=sensor,
        outputs=outputs,
        watchdog=watchdog,
    )


def _sensor(choice: Choice, hookup: Hookup, imports: set[str]) -> str:
    sensor = choice.sensor
    if sensor.name == "own":
        imports.add("from ubeat import own")
        return "own.sensor(RATE_MILLIHZ, CHANNELS)"
    imports.add(f"from ubeat.sensors.{sensor.module} import {sensor.class_name}")
    if sensor.name == "demo":
        imports.add("from ubeat import demo")
        return "Playback(demo.SAMPLES, RATE_MILLIHZ, CHANNELS)"
    if sensor.name == "adc":
        return f"ADC({hookup.pins!r}, RATE_MILLIHZ)"
    address = f", {choice.request.address:#x}" if choice.request.address else ""
    return f"{sensor.class_name}({_i2c(hookup)}, RATE_MILLIHZ, CHANNELS{address})"


def _i2c(hookup: Hookup) -> str:
    sda, scl = hookup.pins
    pins = f"sda={_pin(sda)}, scl={_pin(scl)}, freq=400_000"
    platform = hookup.board.platform
    if platform == "esp32":
        return f"machine.I2C(0, {pins})"
    # The RP2040's controllers take turns along the pins, in pairs of SDA and SCL.
    if platform == "rp2" and isinstance(sda, int) and isinstance(scl, int):
        if sda % 2 == 0 and (scl - sda) % 4 == 1:
            return f"machine.I2C({sda // 2 % 2}, {pins})"
    elif platform == "pyboard" and hookup.pins == hookup.pinout.i2c:
        return "machine.I2C(1, freq=400_000)"
    return f"machine.SoftI2C({pins})"


def _pin(pin: Pin) -> str:
    return f"machine.Pin({pin!r})"


def _outputs(choice: Choice, hookup: Hookup, imports: set[str]) -> str:
    request, plan = choice.request, choice.plan
    queue_bytes = 4096 if request.raw else 1024
    links, outputs = [], []
    if "usb" in hookup.outputs:
        imports.add("from ubeat.outputs.links import Usb")
        links.append(f"Usb({queue_bytes}, {64 if request.raw else 32})")
    if hookup.uart:
        imports.add("from ubeat.outputs.links import Uart")
        number, *pins = hookup.uart
        named = "".join(f", {n}={_pin(pin)}" for n, pin in zip(("tx", "rx"), pins, strict=False))
        links.append(f"Uart({number}, {request.baud}, {queue_bytes}{named})")
    if links:
        imports.add("from ubeat.outputs.wire import Wire")
        about = (
            f"profile={re.sub(r'[^A-Za-z0-9_.-]', '_', choice.profile.name)[:40]} "
            f"rate_hz={f'{plan.rate_hz:.3f}'.rstrip('0').rstrip('.')} channels={plan.channels} "
            f"plan={plan.id} sensor={choice.sensor.name}"
        )
        arguments = [f"[{', '.join(links)}]", repr(about.encode()), "CHANNELS"]
        if request.raw:
            arguments += ["True", repr(_profile_parts(choice.profile))]
        lines = "".join(f"\n            {argument}," for argument in arguments)
        outputs.append(f"Wire({lines}\n        )")
    if "plotter" in hookup.outputs:
        imports.add("from ubeat.outputs.links import Usb")
        imports.add("from ubeat.outputs.plotter import Plotter")
        outputs.append(f"Plotter([Usb(padded=False)], RATE_MILLIHZ, CHANNELS, {request.raw})")
    if "ble" in hookup.outputs:
        imports.add("from ubeat.outputs.heart_rate import HeartRateService")
        outputs.append("HeartRateService()")
    return "".join(f"\n        {output}," for output in outputs) + "\n    "


def _profile_parts(profile: Profile) -> list[bytes]:
    """A user's own profile travels with the raw samples, so that a replay needs nothing else."""
    if profile.name in profile_names() and load_profile(profile.name) == profile:
        return []
    lines = [line for line in profile.text.splitlines() if line.strip()[:1] not in ("", "#")]
    text = quote("\n".join(lines), safe='[]=,"').encode()
    parts = [text[at : at + _PART_CHARACTERS] for at in range(0, len(text), _PART_CHARACTERS)]
    return parts if len(parts) <= _MOST_PARTS else []
