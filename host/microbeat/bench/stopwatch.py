"""The MicroPython module that times a pipeline. It is the same on every target."""

from microbeat.build.compiler import compile_source, compiler_runs
from microbeat.build.variants import derive

_SOURCE = """
import gc
import micropython
from array import array
from time import ticks_diff, ticks_us

def make_blocks(count, typecode, size):
    global blocks
    blocks = [array(typecode, bytes(size)) for _ in range(count)]

def run(pipeline, camera, count, receive, locked):
    "The microseconds in all, the most for one block, and the bytes allocated."
    del blocks[count:]
    for block in blocks:
        receive(block)
    feed, push, frames = pipeline.feed, camera and camera.push, pipeline.hop
    now, total, worst, before = ticks_us, 0, 0, 0
    try:
        if locked:
            micropython.heap_lock()
        else:
            # With the collector off, the heap's growth is all that was allocated.
            gc.collect()
            gc.disable()
            before = gc.mem_alloc()
        for block in blocks:
            idle = now()
            start = now()
            if push:
                feed(push(block), 1)
            else:
                feed(block, frames)
            end = now()
            us = ticks_diff(end, start)
            total += us - ticks_diff(start, idle)
            if us > worst:
                worst = us
        allocated = 0 if locked else gc.mem_alloc() - before
    finally:
        if locked:
            micropython.heap_unlock()
        gc.enable()
    return total, worst, allocated

@micropython.viper
def timed(parts, bus, spent):
    step, state, extra = parts
    now = ticks_us
    start = now()
    step(state, bus, extra)
    end = now()
    us = int(ticks_diff(end, start))
    words = ptr32(spent)
    words[0] += us
    if us > words[1]:
        words[1] = us

def time_steps(pipeline):
    "Each step then keeps its microseconds in all, and its most in one hop."
    global steps
    steps = tuple((timed, parts, array("i", (0, 0))) for parts in pipeline.steps)
    pipeline._parts = tuple(steps if part is pipeline.steps else part for part in pipeline._parts)

@micropython.viper
def repeat(step, state, extra, turns: int) -> int:
    start = ticks_us()
    while turns:
        step(state, None, extra)
        turns -= 1
    return int(ticks_diff(ticks_us(), start))

@micropython.viper
def idle(state, bus, extra):
    pass

def calibrate(turns):
    "What `timed` adds to a step, and what it reads for one that does nothing."
    spent = array("i", (0, 0))
    added = repeat(timed, (idle, None, None), spent, turns) - repeat(idle, None, None, turns)
    return added, spent[0]
"""


def files(arch: str | None) -> dict[str, bytes]:
    source = derive(_SOURCE, "viper" if arch else "bytecode")
    if not compiler_runs():
        return {"stopwatch.py": source.encode()}
    return {"stopwatch.mpy": compile_source(source, "stopwatch.py", arch)}
