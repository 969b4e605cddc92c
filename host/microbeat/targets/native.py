"""The target `native`: the device's stages as this computer's machine code, in this process."""

import ctypes
from array import array
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np

from microbeat.plan import EVENT_WORDS, INPUT_AT, TABLE_HEADER_WORDS
from microbeat.samples import MISSING
from microbeat.targets import machine_code
from microbeat.targets.program import Chunk, Program, Words

# Declared: bus
_BUS_PADDED = 1
# End of declared

_WORDS_AT_ONCE = 1 << 18

# For each hop: copy its samples to the bus, call each step, and keep the event table's rows.
_RUN_HOPS = f"""
%step = type {{ i64, i64, i64 }}
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
define i64 @entry(ptr %memory, ptr %steps, i64 %step_count, ptr %table,
                  ptr %samples, i64 %hop_bytes, i64 %hops, ptr %events) {{
start:
  %input = getelementptr i32, ptr %memory, i64 {INPUT_AT}
  %rows = getelementptr i32, ptr %table, i64 {TABLE_HEADER_WORDS}
  br label %each_hop
each_hop:
  %hop = phi i64 [0, %start], [%next_hop, %keep]
  %kept = phi i64 [0, %start], [%now_kept, %keep]
  %offset = mul i64 %hop, %hop_bytes
  %from = getelementptr i8, ptr %samples, i64 %offset
  call void @llvm.memcpy.p0.p0.i64(ptr %input, ptr %from, i64 %hop_bytes, i1 false)
  br label %each_step
each_step:
  %k = phi i64 [0, %each_hop], [%next_k, %each_step]
  %code_at = getelementptr %step, ptr %steps, i64 %k, i32 0
  %state_at = getelementptr %step, ptr %steps, i64 %k, i32 1
  %extra_at = getelementptr %step, ptr %steps, i64 %k, i32 2
  %code = load ptr, ptr %code_at
  %state = load i32, ptr %state_at
  %extra = load i32, ptr %extra_at
  call i32 %code(ptr %memory, i32 %state, i32 0, i32 %extra)
  %next_k = add i64 %k, 1
  %more_steps = icmp slt i64 %next_k, %step_count
  br i1 %more_steps, label %each_step, label %keep
keep:
  %count32 = load i32, ptr %table
  %count = zext i32 %count32 to i64
  %bytes = mul i64 %count, {4 * EVENT_WORDS}
  %to = getelementptr [{EVENT_WORDS} x i32], ptr %events, i64 %kept
  call void @llvm.memcpy.p0.p0.i64(ptr %to, ptr %rows, i64 %bytes, i1 false)
  %now_kept = add i64 %kept, %count
  %next_hop = add i64 %hop, 1
  %more_hops = icmp slt i64 %next_hop, %hops
  br i1 %more_hops, label %each_hop, label %end
end:
  ret i64 %now_kept
}}
"""


@cache
def _run_hops() -> tuple[Callable[..., int], machine_code.Code]:
    code = machine_code.compiled(_RUN_HOPS, lambda: _RUN_HOPS)
    address, number = ctypes.c_void_p, ctypes.c_int64
    arguments = (address, address, number, address, address, number, number, address)
    return ctypes.CFUNCTYPE(number, *arguments)(code.address), code


def failure() -> str:
    """Why this computer cannot load such code. Empty if it can."""
    try:
        return "" if _run_hops()[1].address else "LLVM gives no entry point"
    except (RuntimeError, OSError) as error:
        return " ".join(str(error).split())[:100] or type(error).__name__


class NativeRun:
    """One run of a plan. The bus lies first in its memory, then each step's state and buffers."""

    def __init__(self, program: Program, *, trace: bool = False) -> None:
        words = program.words()
        channels, self._hop, bus_words, self._events_at = words[1:5]
        image = _Image(bytes(4 * bus_words))
        steps, at = [], 6
        for name in program.stage_names():
            size, parameters = words[at : at + 2]
            state = array("i", words[at + 2 : at + 2 + parameters] + [0] * (size - parameters))
            at += 2 + parameters
            stage = machine_code.stage(name)
            extra = stage.names["setup"](state) if "setup" in stage.names else None
            steps.append((stage.step.address, image.place(state), image.place(extra)))
        self._names = program.stage_names()
        self._steps = np.array(steps, np.uint64)
        self._memory = np.frombuffer(image.content, np.int32)
        self._bus = self._memory[:bus_words]
        self._waiting = np.empty((0, channels), np.int32)
        self._trace = trace
        self.fed_frames = 0

    def feed(self, counts: Words, blocks: Iterable[int] | None = None) -> Iterator[Chunk]:
        """`blocks` has no effect, since the stages see only whole hops."""
        hops_at_once = 1 if self._trace else max(1, _WORDS_AT_ONCE // len(self._bus))
        most = hops_at_once * self._hop
        for start in range(0, len(counts), most):
            part = counts[start : start + most]
            self.fed_frames += len(part)
            frames = np.concatenate([self._waiting, part])
            whole = len(frames) - len(frames) % self._hop
            self._waiting = frames[whole:].copy()
            if whole:
                yield self._run(frames[:whole])

    def finish(self) -> Iterator[Chunk]:
        self._bus[_BUS_PADDED] = padded = self._hop - len(self._waiting)
        return self.feed(np.full((padded, self._waiting.shape[1]), MISSING, np.int32))

    def template(self) -> tuple[int, Words] | None:
        """The number of the step that learns templates, and its leading one as (taps, channels)."""
        for step, (_, state_at, extra_at) in enumerate(self._steps.tolist()):
            word = machine_code.stage(self._names[step]).names
            if "_LEAD" in word:
                state, buffer_at = self._memory[state_at // 4 :], self._memory[extra_at // 4 + 1]
                first = buffer_at + state[state[word["_LEAD"]] + word["_PATTERN"]]
                taps, channels = state[[word["_TAPS"], word["_CHANNELS"]]]
                pattern = self._memory.view(np.int8)[first : first + taps * channels]
                return step, pattern.reshape(taps, channels).astype(np.int32)
        return None

    def close(self) -> None:
        """It holds nothing but memory."""

    def _run(self, frames: Words) -> Chunk:
        hops = len(frames) // self._hop
        samples = np.ascontiguousarray(frames, np.int32)
        table = self._bus[self._events_at :]
        events = np.empty((hops * (len(table) // EVENT_WORDS), EVENT_WORDS), np.int32)
        found = _run_hops()[0](
            self._memory.ctypes.data,
            self._steps.ctypes.data,
            len(self._steps),
            table.ctypes.data,
            samples.ctypes.data,
            samples.nbytes // hops,
            hops,
            events.ctypes.data,
        )
        return Chunk(events[:found].copy(), self._bus[None][: self._trace].copy())


class _Image:
    """Memory as a board's translated code sees it: a tuple is a table of its items' addresses."""

    def __init__(self, bus: bytes) -> None:
        self.content = bytearray(bus)
        self._placed: dict[int, tuple[int, object]] = {}

    def place(self, thing: Any) -> int:
        if isinstance(thing, tuple | list):
            thing = array("i", map(self.place, thing))
        if not isinstance(thing, array | bytearray | bytes):
            return thing if isinstance(thing, int) else 0
        if id(thing) not in self._placed:
            self._placed[id(thing)] = len(self.content), thing  # kept, so that its id stays its own
            self.content += thing
            self.content += bytes(-len(self.content) % 8)
        return self._placed[id(thing)][0]
