"""Time the biquad and the correlation beside C and float bytecode, and ulab beside bytecode.

    python tools/bench_kernels.py

The first table is one run of the emulated Pico, and needs arm-none-eabi-gcc. The second is the
WebAssembly port. Every figure includes the call. The exit status is 1 if a budget is missed.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microbeat.build import device_files
from microbeat.build.compiler import compile_source
from microbeat.cli.columns import columns
from microbeat.design import design
from microbeat.runtimes import Pico, Runtime, WebAssembly
from microbeat.runtimes.pico import CLOCK_HZ

MOST_OVER_C = 1.25
LEAST_OVER_FLOATS = 100
LEAST_ULAB_GAIN = 10
# Terms, stride and offsets, as in piezo's period, piezo's template and imu's template.
CORRELATIONS = ((32, 2, 124), (76, 2, 16), (354, 6, 28))

HARNESS = """
from array import array
from time import ticks_diff, ticks_us

@micropython.viper
def repeat(kernel, a, b, c, turns: int):
    while turns:
        kernel(a, b, c)
        turns -= 1

def us_a_call(kernel, a, b, c, turns):
    start = ticks_us()
    repeat(kernel, a, b, c, turns)
    return ticks_diff(ticks_us(), start) / turns

def float_bandpass(sections, channels, signal):
    for b0, b1, b2, a1, a2, states in sections:
        for channel in range(channels):
            x1, x2, y1, y2 = states[channel]
            for i in range(channel, len(signal), channels):
                x = signal[i]
                y = b0 * x + b1 * x1 + b2 * x2 + a1 * y1 + a2 * y2
                x2, x1, y2, y1 = x1, x, y1, y
                signal[i] = y
            states[channel] = x1, x2, y1, y2

def float_correlate(job, data, out):
    pattern, signal, terms, stride, count, sink = job
    for k in range(count):
        total = 0.0
        for i in range(pattern, pattern + terms):
            total += data[i] * data[signal + i]
        out[sink + k] = total
        signal += stride
"""


class Case(NamedTuple):
    title: str
    stage: str
    function: str
    units: int
    """Biquad samples or multiply-adds in one call."""
    integers: str
    """Code that sets a, b and c, the arguments."""
    floats: str
    """An expression for the arguments of the float version."""


def biquad_case(profile: str, rate_hz: float, channels: int) -> Case:
    plan = design(profile, rate_hz, channels)
    step = next(step for step in plan.steps if step.stage == "bandpass")
    p = step.params
    bus = np.random.default_rng(0).integers(-(2**26), 2**26, p.sink + step.output.words).tolist()
    rows = [
        [gain / 2**14, gain * b1 / 2**14, gain * b2 / 2**14, a1 / 2**14, a2 / 2**14]
        for b1, b2, gain, a1, a2 in np.reshape(p.coefficients, (-1, 5)).tolist()
    ]
    sections = [[*row, [(0.0,) * 4] * p.channels] for row in rows]
    state = step.param_words() + [0] * step.state_words
    return Case(
        f"biquad of {profile}: {p.sections} sections, {p.channels} x {p.frames} samples",
        "bandpass",
        "step",
        p.sections * step.output.words,
        f"a = array('i', {state}); b = array('i', {bus}); c = None",
        f"{sections}, {p.channels}, array('f', b[{p.source}:{p.source + step.output.words}])",
    )


def correlation_case(terms: int, stride: int, count: int) -> Case:
    data = np.random.default_rng(0).bytes(2 * terms + stride * count)
    job = [0, terms, terms, stride, count, 0]
    return Case(
        f"correlation: {terms} terms at {count} offsets",
        "correlate",
        "correlate",
        terms * count,
        f"a = array('i', {job}); b = bytearray({data!r}); c = array('i', range({count}))",
        "a, array('f', list(b)), array('f', list(c))",
    )


def c_module(stage: str, function: str) -> bytes:
    """An .mpy file whose one assembler function calls what gcc made of rivals/STAGE.c."""
    flags = ["-O2", "-mcpu=cortex-m0plus", "-mthumb", "-nostdlib", "-Wl,-e,kernel,-Ttext=0"]
    with tempfile.TemporaryDirectory() as folder:
        linked, text = Path(folder, "kernel.elf"), Path(folder, "kernel.bin")
        source = Path(__file__).with_name("rivals") / f"{stage}.c"
        subprocess.run(["arm-none-eabi-gcc", *flags, str(source), "-o", linked], check=True)
        subprocess.run(["arm-none-eabi-objcopy", "-Obinary", "-j.text", linked, text], check=True)
        halves = ", ".join(map(str, np.frombuffer(text.read_bytes(), "<u2")))
    body = ["bl(C)", "b(END)", "align(4)", "label(C)", f"data(2, {halves})", "label(END)"]
    lines = ["@micropython.asm_thumb", f"def {function}(r0, r1, r2):", *(f" {op}" for op in body)]
    return compile_source("\n".join(lines), "rival.py", "armv6m")


def time_us(runtime: Runtime, case: Case, package: str, turns: int) -> tuple[float, str]:
    """Microseconds a call, and the arguments after one call."""
    runtime.exec(f"from {package}{case.stage} import {case.function} as kernel\n{case.integers}")
    result = runtime.exec("kernel(a, b, c)\nprint(a, b, c)").text
    return float(runtime.exec(f"print(us_a_call(kernel, a, b, c, {turns}))").text), result


def on_the_pico(cases: list[Case]) -> bool:
    rows = [["cycles a unit", "Thumb", "C", "viper", "floats", "Thumb / C", "floats / Thumb"]]
    met = True
    with Pico() as pico:
        for stage, function in {(case.stage, case.function) for case in cases}:
            pico.install({f"c_{stage}.mpy": c_module(stage, function)})
            for backend in ("thumb", "viper"):
                pico.install(device_files(pico.arch, stages=[stage], backend=backend))
        pico.exec(HARNESS)
        for case in cases:
            runs = [time_us(pico, case, at, 20) for at in ("ubeat.thumb.", "c_", "ubeat.viper.")]
            if len({result for _, result in runs}) > 1:
                sys.exit(f"{case.title}: Thumb, C and viper disagree")
            # Both sets of arguments are built before the clock starts, and the heap is emptied.
            pico.exec(f"floats = {case.floats}\nimport gc\ngc.collect()")
            reply = pico.exec(f"print(us_a_call(float_{case.stage}, *floats, 1))")
            times_us = [*(us for us, _ in runs), float(reply.text)]
            thumb, c, _, floats = cycles = [us * CLOCK_HZ / 1e6 / case.units for us in times_us]
            ratios = [f"{thumb / c:.2f}", f"{floats / thumb:.0f}"]
            rows.append([case.title, *(f"{value:.1f}" for value in cycles), *ratios])
            met &= thumb <= MOST_OVER_C * c and floats >= LEAST_OVER_FLOATS * thumb
    print(columns(rows, left=1))
    return met


def on_webassembly(cases: list[Case]) -> bool:
    rows = [["microseconds a call", "ulab", "bytecode", "bytecode / ulab"]]
    met = True
    with WebAssembly() as wasm:
        wasm.install(device_files(None, stages=["correlate"], backend="ulab"))
        wasm.exec(HARNESS.replace("@micropython.viper", ""))
        for case in cases:
            # This clock ticks in milliseconds. The least of three rounds discounts other load.
            turns = 100_000 // case.units
            ulab, bytecode = (
                min(time_us(wasm, case, package, more * turns) for _ in range(3))
                for package, more in (("ubeat.with_ulab.", 10), ("ubeat.bytecode.", 1))
            )
            if ulab[1] != bytecode[1]:
                sys.exit(f"{case.title}: ulab and bytecode disagree")
            gain = bytecode[0] / ulab[0]
            rows.append([case.title, f"{ulab[0]:.0f}", f"{bytecode[0]:.0f}", f"{gain:.0f}"])
            met &= gain >= LEAST_ULAB_GAIN
    print(columns(rows, left=1))
    return met


def main() -> int:
    correlations = [correlation_case(*size) for size in CORRELATIONS]
    pico_met = on_the_pico([biquad_case("ecg", 250, 1), biquad_case("imu", 104, 6), *correlations])
    print()
    return 0 if on_webassembly(correlations) and pico_met else 1


if __name__ == "__main__":
    sys.exit(main())
