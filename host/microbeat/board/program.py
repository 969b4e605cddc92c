"""Writes the board's program, ubeat/app.py, and gathers the files that it needs."""

import ast
import re
import textwrap
from urllib.parse import quote

from microbeat import __version__, paths
from microbeat.board.memory import fitted_files
from microbeat.board.models import Pin, chip_of, traits
from microbeat.board.own import imported_names
from microbeat.board.repl import BoardInfo
from microbeat.board.setup import Choice, Hookup
from microbeat.board.synthetic import one_breath
from microbeat.build.compiler import compile_source, compiler_runs
from microbeat.errors import TargetError
from microbeat.link.lines import NO_PLAN, NO_PROFILE
from microbeat.profiles import Profile, load_profile, profile_names

APP = "ubeat/app.py"
APP_MARK = b"# Written by microbeat"
MAIN = b"from ubeat import app\n\napp.run()\n"
"""A main.py that differs from this in any way is the user's own."""

BYTECODE = (6, 3)
_PART_CHARACTERS = 120
_MOST_PARTS = 64
_BESIDE = "beside"
_MOST_FREE_RUNNING_HZ = 3000  # conversions; with more, the ring would last under 0.7 s
_LOG_EVERY_MS = {False: 5000, True: 15_000}  # By whether a write stalls the sensor

_TEMPLATE = '''\
{mark} {version}. The next flash replaces it.
import gc

gc.collect()  # What the compiler has left would scatter the modules over the heap.
{imports}
{preamble}
RATE_MILLIHZ = {rate_millihz}
CHANNELS = {channels}


def plan():
    """The stages and words of plan {plan_id}."""
    return "{stages}".split(), [
{words}
    ]


def open_sensor(alone=False):
    """`alone` promises that no other code uses the sensor's ADC or bus."""
    gc.collect()
{sensor}


def open_outputs():
    gc.collect()
    return [{outputs}]


def create(on_event=None, sensor=None, outputs=None):
    stages, words = plan()
    if outputs is None:
        outputs = open_outputs()
    return Loop(stages, words, RATE_MILLIHZ, sensor or open_sensor(), outputs, on_event{options})


def run(on_event=None):
    create(on_event, open_sensor(alone=on_event is None)).run()
'''


def library_files(choice: Choice, hookup: Hookup) -> dict[str, bytes]:
    """Everything below the board's library folder, by path."""
    arch = machine_code(hookup.board)
    source = _app(choice, hookup)
    files = {APP: source.encode()}
    modules = _device_modules([*imported_names(ast.parse(source), ""), *choice.own.imports])
    sources = {f"{_BESIDE}/{path}": text for path, text in choice.own.beside.items()}
    if choice.sensor.name == "own":
        sources["own.py"] = choice.own.source
    if choice.sensor.name == "demo" and choice.profile and choice.plan:
        data = one_breath(choice.profile, choice.plan).astype("<i2").tobytes()
        sources["demo.py"] = f"SAMPLES = {data!r}"
    for path, text in sources.items():
        if compiler_runs():
            files[f"ubeat/{path[:-2]}mpy"] = compile_source(text, f"ubeat/{path}", arch)
        else:
            files[f"ubeat/{path}"] = text.encode()
    backend = choice.request.backend or (None if arch or hookup.board.ulab else "bytecode")
    stages = choice.plan.stage_names() if choice.plan else []
    return fitted_files(hookup.board, arch, modules, stages, backend, packed=True) | files


def stalled_by_the_log(choice: Choice, hookup: Hookup) -> bool:
    """Interrupts are off while flash is erased, so a timer misses its turns."""
    return "log" in hookup.outputs and choice.on_a_timer and not _runs_free(choice, hookup)


def machine_code(board: BoardInfo) -> str | None:
    """The architecture to compile for, or None for bytecode."""
    if board.bytecode[0] != BYTECODE[0]:
        raise TargetError(
            f"the board loads .mpy version {board.bytecode[0]} and microbeat writes {BYTECODE[0]}: "
            "install MicroPython 1.23 to 1.29"
        )
    return board.arch if board.bytecode == BYTECODE else None


def _device_modules(names: list[str]) -> list[str]:
    root = paths.DEVICE_PACKAGE.parent
    places = {name: root.joinpath(*name.split(".")) for name in names if name.startswith("ubeat")}
    return [name for name, at in places.items() if at.is_dir() or at.with_suffix(".py").is_file()]


def _app(choice: Choice, hookup: Hookup) -> str:
    request, plan = choice.request, choice.plan
    imports = {"from ubeat.loop import Loop"}
    options = [f"longest_poll_ms={hookup.longest_poll_ms}"]
    preamble = ""
    if request.watchdog_s:
        imports.add("from ubeat.watchdog import Watchdog")
        options.append(f"watchdog=Watchdog({round(request.watchdog_s * 1000)})")
    if request.sleep:
        imports.add("from ubeat.sleeper import Sleeper")
        options.append("sleeper=Sleeper()")
    if request.backend:
        imports.add("from ubeat import backend")
        preamble += f'backend.use("{request.backend}")\n'
    if choice.own.beside:
        imports.add("import sys")
        preamble += f'sys.path.insert(0, __file__.rsplit("/", 1)[0] + "/{_BESIDE}")\n'
    sensor, outputs = _sensor(choice, hookup), _outputs(choice, hookup, imports)
    if "machine." in sensor + outputs:
        imports.add("import machine")
    words = textwrap.wrap(", ".join(map(str, plan.words())) + ",", 92) if plan else []
    return _TEMPLATE.format(
        mark=APP_MARK.decode(),
        version=__version__,
        imports="\n".join(sorted(imports, key=lambda line: (line.startswith("from"), line))),
        preamble=preamble and f"\n{preamble}",
        rate_millihz=round(choice.rate_hz * 1000),
        channels=choice.channels,
        plan_id=plan.id if plan else NO_PLAN,
        stages=" ".join(plan.stage_names() if plan else ()),
        words=textwrap.indent("\n".join(words), " " * 8),
        sensor=textwrap.indent(sensor, " " * 4),
        outputs=outputs,
        options="".join(f",\n{' ' * 16}{option}" for option in options),
    )


def _sensor(choice: Choice, hookup: Hookup) -> str:
    """The body of `open_sensor`, which imports only the driver that it uses."""
    sensor = choice.sensor
    if choice.own.polled:
        return (
            "from ubeat import own\nfrom ubeat.sensors.polled import Polled\n"
            'return Polled(own.read, RATE_MILLIHZ, CHANNELS, getattr(own, "SCALE", 4096))'
        )
    if sensor.name == "own":
        return "from ubeat import own\nreturn own.sensor(RATE_MILLIHZ, CHANNELS)"
    driver = f"from ubeat.sensors.{sensor.module} import {sensor.class_name}\n"
    if sensor.name == "demo":
        return (
            f"{driver}from ubeat import demo\nreturn Playback(demo.SAMPLES, RATE_MILLIHZ, CHANNELS)"
        )
    if sensor.name == "hx711":
        return f"{driver}return HX711({', '.join(map(repr, hookup.pins))}, RATE_MILLIHZ)"
    if sensor.name == "adc":
        arguments = f"({hookup.pins!r}, RATE_MILLIHZ)\n"
        free = "if alone:\n    from ubeat.sensors.rp2040_adc import FreeRunningADC\n"
        free += f"    return FreeRunningADC{arguments}"
        return f"{free * _runs_free(choice, hookup)}{driver}return ADC{arguments}".rstrip()
    address = f", {choice.request.address:#x}" if choice.request.address else ""
    bus = _i2c(hookup)
    if chip_of(hookup.board) == "RP2040" and "Soft" not in bus and not sensor.on_a_timer:
        driver += "from ubeat.sensors.rp2040_i2c import DmaI2C\n"
        bus = bus.replace("machine.I2C", "(DmaI2C if alone else machine.I2C)")
    return f"{driver}i2c = {bus}\nreturn {sensor.class_name}(i2c, RATE_MILLIHZ, CHANNELS{address})"


def _runs_free(choice: Choice, hookup: Hookup) -> bool:
    fits = choice.rate_hz * choice.channels * min(choice.channels, 2) <= _MOST_FREE_RUNNING_HZ
    own_adc = chip_of(hookup.board) == "RP2040" and set(hookup.pins) <= {26, 27, 28, 29}
    return choice.sensor.name == "adc" and own_adc and fits


def _i2c(hookup: Hookup) -> str:
    sda, scl = hookup.pins
    pins = f"sda={_pin(sda)}, scl={_pin(scl)}, freq=400_000"
    platform = hookup.board.platform
    if platform == "esp32" or platform.startswith("nrf"):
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
    request, queue_bytes = choice.request, choice.load.queue_bytes
    links, outputs = [], []
    if "usb" in hookup.outputs:
        imports.add("from ubeat.outputs.links import Usb")
        pieces = 64 if request.raw else 32
        if traits(hookup.board).console_baud:  # Each write waits, and callbacks with it.
            links.append(f"Usb({queue_bytes}, 16, padded=False)")
        else:
            links.append(f"Usb({queue_bytes}, {pieces})")
    if hookup.uart:
        imports.add("from ubeat.outputs.links import Uart")
        number, *pins = hookup.uart
        named = "".join(f", {n}={_pin(pin)}" for n, pin in zip(("tx", "rx"), pins, strict=False))
        links.append(f"Uart({number}, {request.baud}, {queue_bytes}{named})")
    if links:
        imports.add("from ubeat.outputs.wire import Wire")
        arguments = [f"[{', '.join(links)}]", repr(_about(choice)), "CHANNELS"]
        if request.raw:
            arguments += ["True", repr(_profile_parts(choice.profile) if choice.profile else [])]
        lines = "".join(f"\n            {argument}," for argument in arguments)
        outputs.append(f"Wire({lines}\n        )")
    if "plotter" in hookup.outputs:
        imports.add("from ubeat.outputs.links import Usb")
        imports.add("from ubeat.outputs.plotter import Plotter")
        outputs.append(f"Plotter([Usb(padded=False)], RATE_MILLIHZ, CHANNELS, {request.raw})")
    if "ble" in hookup.outputs:
        imports.add("from ubeat.outputs.heart_rate import HeartRateService")
        outputs.append("HeartRateService()")
    if "log" in hookup.outputs:
        imports.add("from ubeat.outputs.log import Log")
        most = f", {request.log_kb * 1000}" if request.log_kb else ""
        every_ms = _LOG_EVERY_MS[stalled_by_the_log(choice, hookup)]
        outputs.append(f"Log({_about(choice)!r}{most}, every_ms={every_ms})")
    return "".join(f"\n        {output}," for output in outputs) + "\n    "


def _about(choice: Choice) -> bytes:
    """The fixed fields of the header."""
    name = (
        re.sub(r"[^A-Za-z0-9_.-]", "_", choice.profile.name)[:40] if choice.profile else NO_PROFILE
    )
    return (
        f"profile={name} rate_hz={f'{choice.rate_hz:.3f}'.rstrip('0').rstrip('.')} "
        f"channels={choice.channels} plan={choice.plan.id if choice.plan else NO_PLAN} "
        f"sensor={choice.sensor.name}"
    ).encode()


def _profile_parts(profile: Profile) -> list[bytes]:
    """A user's own profile travels with the raw samples, so that a replay needs nothing else."""
    if profile.name in profile_names() and load_profile(profile.name) == profile:
        return []
    lines = [line for line in profile.text.splitlines() if line.strip()[:1] not in ("", "#")]
    text = quote("\n".join(lines), safe='[]=,"').encode()
    parts = [text[at : at + _PART_CHARACTERS] for at in range(0, len(text), _PART_CHARACTERS)]
    return parts if len(parts) <= _MOST_PARTS else []
