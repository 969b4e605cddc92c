"""Measures what acquisition and output add to the pipeline, on the emulated Pico.

    python tools/bench_firmware.py [WORD ...]

Each case runs the program that `microbeat flash` writes, with lines on both USB and UART0. Its
CPU time is every cycle not slept, and the time spent waiting for the ADC and for I²C at 400 kHz.
The pipeline's own time, on the same samples, is taken off. WORDs choose cases by their titles.
"""

import sys

from microbeat.board.models import MODELS
from microbeat.board.program import library_files
from microbeat.board.setup import Request, choose, hook_up
from microbeat.emulate.pico import VirtualPico
from microbeat.link.decoder import Decoder
from microbeat.runtimes import Pico
from microbeat.simulate import simulate

BUDGET_PCT = 5
SECONDS = 10

KNOWN_OVER = Request("lsm6dsl", "imu", 104, 6, raw=True)  # docs/boards.md says so.
CASES = (
    Request("adc", "ecg", 250, 1),
    Request("adc", "pulse", 250, 3),
    Request("adc", "ecg", 250, 1, raw=True),
    Request("adc", "pulse", 250, 3, raw=True),
    Request("ads1115", "ecg", 250, 1),
    Request("lsm6dsl", "imu", 104, 6),
    Request("lsm6dsl", "imu", 208, 3),
    Request("mpu6050", "imu", 250, 3),
    KNOWN_OVER,
)

_PREPARE = """
import time
from array import array
from ubeat import app
from ubeat.pipeline import Pipeline
def run(seconds):
    end = time.ticks_add(time.ticks_ms(), seconds * 1000)
    while time.ticks_diff(end, time.ticks_ms()) > 0:
        time.sleep_ms(loop.poll())
stages, words = app.plan()
alone = Pipeline(stages, words, len)
samples = array("h", bytes({size}))
receive(samples)
"""
_START = """
del alone, samples
loop = app.create()
run(1)
"""


def title(case: Request) -> str:
    return f"{case.sensor} {case.channels} x {case.rate_hz} Hz{', raw' if case.raw else ''}"


def measure(case: Request) -> tuple[float, float]:
    """The added CPU share and the pipeline's own, in per cent."""
    choice = choose(case)
    rate_hz, channels = choice.plan.rate_hz, choice.plan.channels
    made = simulate(choice.profile.signal, seconds=SECONDS + 2, rate_hz=rate_hz, channels=channels)
    with Pico() as runtime:
        pico = VirtualPico(runtime.device)
        # A chip's oscillator is never exact, so the cost of retiming counts.
        player = pico.attach(case.sensor, made.samples, rate_hz, clock_error=0.02)
        counts = player.counts[: round(SECONDS * rate_hz), :channels].astype("<i2")
        runtime.install(library_files(choice, hook_up(choice, MODELS["pico"])))
        runtime.exec(_PREPARE.format(size=counts.nbytes), counts.tobytes())

        def busy_pct(code: str) -> float:
            before_s = pico.busy_s
            runtime.exec(code)
            return (pico.busy_s - before_s) / SECONDS * 100

        pipeline = busy_pct(f"alone.feed(samples, {len(counts)})")
        runtime.exec(_START)
        whole = busy_pct(f"run({SECONDS})")
        runtime.exec("assert loop.fault is None, loop.fault")
    for output in (pico.usb, pico.uart):
        decoder = Decoder()
        decoder.feed(bytes(output))
        if decoder.received < SECONDS - 1 or decoder.lost:
            raise SystemExit(f"{title(case)}: {decoder.received} lines came, {decoder.lost} lost")
    return whole - pipeline, pipeline


def main(words: list[str]) -> int:
    over = False
    print(f"{'case':<28}{'added':>8}{'pipeline':>10}")
    for case in CASES:
        if all(word in title(case) for word in words):
            added, pipeline = measure(case)
            print(f"{title(case):<28}{added:>6.2f} %{pipeline:>8.2f} %", flush=True)
            over |= added > BUDGET_PCT and case != KNOWN_OVER
    return int(over)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
