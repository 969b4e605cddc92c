"""The MicroPython code that measures a pipeline. It is the same on every target."""

# The WebAssembly port collects only between calls, so this is a call of its own.
COLLECT = "import gc\ngc.collect()"
HEAP_IN_USE = "gc.collect()\nprint(gc.mem_alloc())"

# A step's wrapper keeps its microseconds in all, and its most in one hop. Its own time is
# measured on a step that does nothing, and taken off.
WRAP_STEPS = """
def wrap(step, spent):
    from time import ticks_diff, ticks_us
    def timed(s, m, extra):
        start = ticks_us()
        step(s, m, extra)
        us = ticks_diff(ticks_us(), start)
        spent[0] += us
        spent[1] = max(spent[1], us)
    return timed

def wrapper_cost(turns):
    from time import ticks_diff, ticks_us
    def idle(s, m, extra):
        pass
    def us_for(step):
        start = ticks_us()
        for _ in range(turns):
            step(0, 0, 0)
        return ticks_diff(ticks_us(), start)
    inside = [0, 0]
    print(us_for(wrap(idle, inside)) - us_for(idle), inside[0])

spent = [[0, 0] for _ in pipeline.steps]
pipeline._parts = (
    pipeline.bus,
    tuple((wrap(step[0], us),) + step[1:] for step, us in zip(pipeline.steps, spent)),
) + pipeline._parts[2:]
"""

# `run` prints the microseconds in all, the most for one block, and the bytes allocated. With the
# collector off, the heap's growth is all that was allocated.
RUN = """
from array import array
from time import ticks_diff, ticks_us

def run(count, typecode, size):
    gc.collect()
    blocks = [array(typecode, bytes(size)) for _ in range(count)]
    for block in blocks:
        receive(block)
    feed, push, frames = pipeline.feed, camera and camera.push, pipeline.hop
    now, total, worst = ticks_us, 0, 0
    gc.disable()
    try:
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
            worst = max(worst, us)
        allocated = gc.mem_alloc() - before
    finally:
        gc.enable()
    print(total, worst, allocated)
"""
