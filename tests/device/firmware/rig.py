"""Runs the program that `flash` writes in real MicroPython, on the mock board."""

import ast
import io
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from microbeat import process
from microbeat.board.models import MODELS
from microbeat.board.program import library_files
from microbeat.board.setup import choose, hook_up
from microbeat.build.variants import derive
from microbeat.emulate import chips
from microbeat.link.capture import read_capture
from microbeat.link.decoder import Decoder
from microbeat.link.lines import Fault, Header
from microbeat.simulate import simulate

MOCKS = {
    "mock_board.py": Path(__file__).with_name("mock_board.py").read_bytes(),
    "chips.py": derive(Path(chips.__file__).read_text("utf-8"), "bytecode").encode(),
}
AXES = 8
"""In a `numbered` signal, a value is this many times its frame's number, plus its channel's."""

_WIRE = """
from array import array
from mock_board import Signal, machine, pretend, world
from chips import CHIPS
values = array("i", bytes({size}))
receive(values)
world.adc = signal = Signal(values, {channels}, {rate_hz}, {smooth})
if {chip!r} in CHIPS:
    world.chip = chip = CHIPS[{chip!r}](signal, world.now_s, {clock_error})
from ubeat import app
pretend({platform!r})
def main():
    app.create().run()
"""
ALONE = "main = app.run\n"
"""A script that runs the program as main.py does, with the ADC and the bus to itself."""
_RUN = """
world.at({seconds}, world.press_ctrl_c)
try:
    main()
except KeyboardInterrupt:
    pass
send(world.uart)
send(world.usb)
print(repr((len(world.uart), {result})))
"""


@dataclass(frozen=True)
class Played:
    uart: bytes
    usb: bytes
    result: object

    @cached_property
    def capture(self):
        return read_capture(io.BytesIO(self.uart))

    def events(self, kind):
        return [event for event in self.capture.events if event.kind == kind]

    @property
    def faults(self):
        return list(dict.fromkeys(fault.text for fault in contents(self.uart, Fault)))

    @property
    def last_header(self):
        return contents(self.uart, Header)[-1]


def contents(data, kind):
    return [content for content, _ in Decoder().feed(bytes(data)) if isinstance(content, kind)]


def install(runtime, request, model="pico-w"):
    choice = choose(request)
    board = replace(MODELS[model], arch=runtime.arch)
    runtime.install(library_files(choice, hook_up(choice, board)) | MOCKS)
    return choice


def play(
    runtime,
    request,
    samples,
    seconds,
    script="",
    *,
    result="None",
    chip=None,
    clock_error=0,
    smooth=False,
    platform="rp2",
    model="pico-w",
):
    """`script` plans mishaps with `world.at`, or defines its own `main`. Ctrl-C ends the run."""
    with type(runtime)() as fresh:
        choice = install(fresh, request, model)
        values = np.asarray(samples, "<i4").reshape(len(samples), -1)
        wire = _WIRE.format(
            size=values.nbytes,
            channels=values.shape[1],
            rate_hz=choice.rate_hz,
            smooth=smooth,
            chip=request.sensor if chip is None else chip,
            clock_error=clock_error,
            platform=platform,
        )
        code = wire + script + _RUN.format(seconds=seconds, result=result)
        reply = fresh.exec(code, values.tobytes())
    uart_bytes, value = ast.literal_eval(reply.text.splitlines()[-1])
    return Played(reply.data[:uart_bytes], reply.data[uart_bytes:], value)


def numbered(channels, frames=4096 // AXES):
    return AXES * np.arange(frames)[:, None] + np.arange(channels)


@cache
def heart(rate_hz, channels=1, seconds=45):
    """A synthetic ECG whose intervals vary, on every channel, and the times of its beats in ms."""
    made = simulate("ecg", seconds=seconds, rate_hz=rate_hz, sinus_arrhythmia=0.1)
    return np.repeat(made.samples, channels, axis=1), made.beats_s * 1000


def assert_true_beats(events, true_ms, *, within_ms=40, interval_within_ms=12):
    """Each interval is a true one at its true time, and spans no gap."""
    gaps = [event for event in events if event.kind == "gap"]
    for beat in events:
        if beat.kind == "beat" and beat.interval_ms:
            index = np.abs(true_ms - beat.t_ms).argmin()
            assert abs(beat.t_ms - true_ms[index]) < within_ms, beat
            true_interval_ms = true_ms[index] - true_ms[index - 1]
            assert abs(beat.interval_ms - true_interval_ms) < interval_within_ms, beat
            for gap in gaps:
                began_ms = beat.t_ms - beat.interval_ms
                assert beat.t_ms <= gap.t_ms or began_ms >= gap.t_ms + gap.duration_ms, (beat, gap)


def intervals_after(events, ms):
    return sum(e.kind == "beat" and e.t_ms > ms and bool(e.interval_ms) for e in events)


def assert_replays(capture):
    """The reference, on the samples that the board sent, gives the board's events."""
    assert capture.exact, capture.notes
    replayed = process(capture.samples, capture.rate_hz, capture.profile)
    assert replayed[: len(capture.events)] == capture.events
