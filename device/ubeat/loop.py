"""The main loop: from a sensor through the pipeline to the outputs, whatever goes wrong."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat.clock import Clock
from ubeat.pipeline import Pipeline, zeros

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable, Sequence
    from typing import Any

_BLOCK_FRAMES = const(32)
_MOST_READS = const(128)
_POLL_MS = const(100)
_RETRY_MS = const(500)
_WARMING_MS = const(1500)

_IDLE = const(0)
_FIRST = const(1)  # Started for the first time: its first frame defines time 0.
_RUNNING = const(2)
_DOWN = const(3)
_WARMING = const(4)  # Started again: its frames are discarded until their times are known.


class Loop:
    """Call `run`, await `run_async`, or call `poll` about ten times a second.

    `fault` is what is wrong with the sensor just now, or None.
    """

    def __init__(
        self,
        stage_names: "Sequence[str]",
        words: "Sequence[int]",
        rate_millihz: int,
        sensor: "Any",
        outputs: "Sequence[Any]" = (),
        on_event: "Callable[[array[int]], object] | None" = None,
        watchdog: "Any" = None,
        longest_poll_ms: int = 1000,
        sleeper: "Any" = None,
    ) -> None:
        """With no stages, samples only go to the outputs."""
        self.pipeline = Pipeline(stage_names, words, self._event, True) if stage_names else None
        channels = self.pipeline.channels if self.pipeline else sensor.channels
        if sensor.channels != channels:
            raise ValueError(
                "the sensor has %d channels, the plan %d" % (sensor.channels, channels)
            )
        self.sensor = sensor
        self.sleeper = sleeper
        self._block_frames = getattr(sensor, "block_frames", _BLOCK_FRAMES)
        self._longest_poll_ms = longest_poll_ms
        self.clock = Clock(rate_millihz, channels, self._block_frames)
        self.fault: str | None = None
        self._outputs = tuple(outputs)
        self._on_event = on_event
        self._watchdog = watchdog
        self._block = zeros(self._block_frames * channels)
        self._state = _IDLE
        self._deadline_ms = 0

    def run(self) -> None:
        """Run until Ctrl-C."""
        try:
            while True:
                self.rest(self.poll())
        except KeyboardInterrupt:
            self.stop()
            raise
        finally:
            self._stop_sensor()  # After a crash, the watchdog stays armed and resets the board.

    async def run_async(self) -> None:
        """Run until the task is cancelled."""
        import asyncio

        try:
            while True:
                await asyncio.sleep_ms(self.poll())  # type: ignore[attr-defined]
        except (asyncio.CancelledError, KeyboardInterrupt):
            self.stop()
            raise
        finally:
            self._stop_sensor()

    def poll(self) -> int:
        """Do all that is due, and return how many milliseconds may pass before the next call."""
        began_ms = ticks_ms()
        if self._state == _IDLE:
            self._begin()
        elif self._state != _DOWN:
            self._read()
        if self._state == _DOWN:
            self._skip(ticks_ms(), 0)
            if ticks_diff(ticks_ms(), self._deadline_ms) >= 0:
                self._start_sensor(_WARMING)
        self._serve_outputs()
        if self._state == _DOWN:
            poll_ms = _RETRY_MS if self.sleeper else _POLL_MS
        elif self.sleeper and hasattr(self.sensor, "buffer_ms"):
            poll_ms = self.sensor.buffer_ms >> 1
        else:
            poll_ms = getattr(self.sensor, "poll_ms", _POLL_MS)
        return max(min(poll_ms, self._longest_poll_ms) - ticks_diff(ticks_ms(), began_ms), 0)

    def rest(self, ms: int) -> None:
        """Wait for the next poll, as deeply as this program may."""
        if self.sleeper:
            self.sleeper.sleep(ms, self._outputs)
        else:
            sleep_ms(ms)

    def stop(self) -> None:
        """Stop the sensor and the watchdog. Polling again goes on after a gap."""
        self._stop_sensor()
        if self._watchdog:
            self._watchdog.stop()
        for output in self._outputs:
            if hasattr(output, "on_loop_stop"):
                output.on_loop_stop()

    def _begin(self) -> None:
        self._serve_outputs()
        self._start_sensor(_FIRST)
        self.clock.anchor(ticks_ms())

    def _start_sensor(self, state: int) -> None:
        self._state = state
        try:
            self.sensor.start()
        except OSError as error:
            self._fail(_describe(error), _RETRY_MS)
        else:
            self._deadline_ms = ticks_add(ticks_ms(), _WARMING_MS)

    def _stop_sensor(self) -> None:
        if self._state != _IDLE and self._state != _DOWN:
            self._state = _DOWN
            self._deadline_ms = ticks_ms()
            try:
                self.sensor.stop()
            except OSError:
                pass  # It is unplugged, and so stopped.

    def _fail(self, fault: str, retry_ms: int) -> None:
        self._stop_sensor()
        self._deadline_ms = ticks_add(ticks_ms(), retry_ms)
        self.fault = fault

    def _read(self) -> None:
        clock = self.clock
        state = self._state
        got = fed = 0
        fault = None
        for _ in range(_MOST_READS):
            now_ms = ticks_ms()
            try:
                frames = self.sensor.read(self._block)
            except OSError as error:
                fault = _describe(error)
                break
            got += frames
            if frames and state != _WARMING:
                if clock.correcting:
                    fed += self._feed(clock.retimed, clock.retime(self._block, frames))
                else:
                    fed += self._feed(self._block, frames)
            if frames < self._block_frames:
                break
        if fault or state == _WARMING:
            self._skip(now_ms, fed)
        if not fault:
            if state == _RUNNING:
                fault = clock.compare(now_ms, got, fed)
            elif got:
                if state == _FIRST:
                    clock.anchor(now_ms)
                self._state = _RUNNING
                self.fault = None
            elif ticks_diff(now_ms, self._deadline_ms) > 0:
                fault = "the sensor gives no samples"
        if fault:
            self._fail(fault, 0 if state == _RUNNING else _RETRY_MS)
            # Even if no time was lost, no interval may span the fault.
            self._skip(now_ms, self._feed(None, 1))

    def _feed(self, samples: "array[int] | None", frames: int) -> int:
        if frames:
            for output in self._outputs:
                output.samples(samples, frames)
            if not self.pipeline:
                pass
            elif samples is None:
                self.pipeline.skip(frames)
            else:
                self.pipeline.feed(samples, frames)
        return frames

    def _skip(self, now_ms: int, fed: int) -> None:
        frames = self.clock.catch_up(now_ms, fed)
        # In pieces, so that catching up on a long pause starves neither outputs nor watchdog.
        while frames > 0:
            frames -= self._feed(None, min(frames, _MOST_READS * _BLOCK_FRAMES))
            if frames:
                self._serve_outputs()

    def _serve_outputs(self) -> None:
        for output in self._outputs:
            output.flush(self)
        if self._watchdog:
            self._watchdog.feed()

    def _event(self, record: "array[int]") -> None:
        for output in self._outputs:
            output.event(record)
        if self._on_event:
            self._on_event(record)


def _describe(error: OSError) -> str:
    if error.args and isinstance(error.args[0], str):
        return error.args[0]
    return "the sensor does not answer (%s)" % error
