"""Measures the whole of the program that `microbeat flash` writes, on the emulated Pico.

    python tools/bench_firmware.py [WORD ...]

Its CPU time is every cycle not slept, and the time that the processor waits for the ADC and for I²C
at 400 kHz, in the program's first minute, as `microbeat bench` has it. Lines go to UART0. Beside it
are the pipeline's own share, on the same samples, and the busiest 10 s. WORDs choose cases by their
titles. It fails if a case is over its budget.
"""

import sys
from typing import NamedTuple

import numpy as np

from microbeat.board.models import MODELS
from microbeat.board.program import library_files
from microbeat.board.setup import Request, choose, hook_up
from microbeat.emulate.pico import VirtualPico
from microbeat.link.decoder import Decoder
from microbeat.runtimes import Pico
from microbeat.simulate import simulate

PARTS, PART_S = 6, 10
UART = ("uart",)


class Case(NamedTuple):
    request: Request
    budget_pct: float = 6
    alone: bool = True
    """As `app.run()` has it. Else as in a program of the user's own."""

    @property
    def title(self) -> str:
        asked = self.request
        extras = [("raw", asked.raw), ("sleep", asked.sleep), ("shared", not self.alone)]
        extras += [(output, True) for output in asked.outputs if output != "uart"]
        named = "".join(f", {name}" for name, applies in extras if applies)
        return f"{asked.sensor} {asked.channels} x {asked.rate_hz} Hz{named}"


CASES = (
    Case(Request("adc", "ecg", 250, 1, outputs=UART), 1.2),
    Case(Request("adc", "ecg", 250, 1, outputs=("uart", "usb"))),
    Case(Request("adc", "ecg", 250, 1, outputs=UART, raw=True)),
    Case(Request("adc", "ecg", 250, 1, outputs=UART), alone=False),
    Case(Request("adc", "pulse", 250, 3, outputs=UART)),
    Case(Request("ads1115", "ecg", 250, 1, outputs=UART)),
    Case(Request("hx711", "piezo", 80, 1, outputs=UART)),
    Case(Request("max30102", "pulse", 100, 1, outputs=UART)),
    Case(Request("lsm6dsl", "imu", 104, 6, outputs=UART), 3),
    Case(Request("lsm6dsl", "imu", 104, 6, outputs=UART, raw=True)),
    Case(Request("lsm6dsl", "imu", 104, 6, outputs=UART), alone=False),
    Case(Request("lsm6dsl", "imu", 104, 6, outputs=UART, sleep=True), 3),
    Case(Request("lsm6dsox", "imu", 104, 6, outputs=UART), 3),
    Case(Request("mpu6050", "imu", 100, 6, outputs=UART), 3),
    Case(Request("icm42688", "imu", 100, 6, outputs=UART), 3),
    Case(Request("qmi8658", "imu", 112.1, 6, outputs=UART), 3),
)

_PREPARE = """
import time
from array import array
from ubeat import app
from ubeat.pipeline import Pipeline
def run(seconds):
    end = time.ticks_add(time.ticks_ms(), seconds * 1000)
    while time.ticks_diff(end, time.ticks_ms()) > 0:
        loop.rest(loop.poll())
alone = Pipeline(*app.plan(), len)
samples = array("i", range({size}))
"""
_START = """
del alone, samples
loop = app.create(sensor=app.open_sensor({alone}))
loop.poll()
"""


def measure(case: Case) -> str:
    choice = choose(case.request)
    assert choice.profile
    rate_hz, channels = choice.rate_hz, choice.channels
    seconds, frames = PARTS * PART_S, round(PART_S * rate_hz)
    made = simulate(choice.profile.signal, seconds=seconds + 3, rate_hz=rate_hz, channels=channels)
    with Pico() as runtime:
        pico = VirtualPico(runtime.device)
        # A chip's oscillator is never exact, so the cost of retiming counts.
        player = pico.attach(case.request.sensor, made.samples, rate_hz, clock_error=0.02)
        counts = player.counts[: PARTS * frames, :channels].astype("<i4")
        runtime.install(library_files(choice, hook_up(choice, MODELS["pico"])))
        runtime.exec(_PREPARE.format(size=frames * channels))

        def busy_pct(code: str) -> float:
            before_s = pico.busy_s
            runtime.exec(code)
            return (pico.busy_s - before_s) / PART_S * 100

        pipeline = 0.0
        for part in np.split(counts, PARTS):
            runtime.exec("receive(samples)", part.tobytes())
            pipeline += busy_pct(f"alone.feed(samples, {frames})") / PARTS
        runtime.exec(_START.format(alone=case.alone))
        parts = [busy_pct(f"run({PART_S})") for _ in range(PARTS)]
    whole = sum(parts) / PARTS
    decoder = Decoder()
    decoder.feed(bytes(pico.uart))
    if decoder.received < seconds or decoder.lost or b" gap " in pico.uart or not decoder.header:
        raise SystemExit(f"{case.title}: lines or samples were lost: {pico.uart[-600:].decode()}")
    result = f"{case.title:<36}{whole:>6.2f} %{pipeline:>8.2f} %{max(parts):>7.2f} %"
    if case.request.sleep:
        result += (
            f"  awake {decoder.header.awake_pct} %, {decoder.header.wake_hz} wake-ups a second"
        )
    return result + "  OVER" * (whole > case.budget_pct)


def main(words: list[str]) -> int:
    over = False
    print(f"{'case':<36}{'whole':>8}{'pipeline':>10}{'busiest':>9}")
    for case in CASES:
        if all(word in f"{case.title}." for word in words):
            print(result := measure(case), flush=True)
            over |= result.endswith("OVER")
    return int(over)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
