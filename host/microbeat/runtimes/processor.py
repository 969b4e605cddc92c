"""Runs rp2040py's chip, and leaves it only the instructions that need its peripherals."""

from math import ceil
from typing import Any

import numpy as np
from numba import config
from rp2040py.execute_batch import execute_batch

from microbeat.runtimes import cortex_m0
from microbeat.runtimes.cortex_m0 import CYCLES_SHIFT, FLAG_BITS, MASKED, STUCK

_CYCLE_NS = 8
_LONGEST_RUN_CYCLES = 100_000
_RUNS_A_BATCH = 500


class Processor:
    def __init__(self, simulator: Any) -> None:
        self._simulator = simulator
        mcu = simulator.rp2040
        shared = (mcu.core.registers, mcu.bootrom, mcu.flash, mcu.sram)
        self._arrays = (
            np.zeros(cortex_m0.CPU_WORDS, np.int64),
            *(np.frombuffer(words, np.uint32) for words in shared),
        )

    def run_batch(self) -> None:
        """Run for a moment, or until something stops the simulator."""
        simulator = self._simulator
        simulator.stopped = False
        if config.DISABLE_JIT:  # type: ignore[attr-defined]
            execute_batch(simulator, 1)
            return
        clock, core, pios = simulator.clock, simulator.rp2040.core, simulator.rp2040.pio
        run, (cpu, registers, rom, flash, ram) = cortex_m0.run, self._arrays
        for _ in range(_RUNS_A_BATCH):
            in_step = not (pios[0].stopped and pios[1].stopped)
            if core.waiting:
                cycles = int(clock.nanos_to_next_alarm / _CYCLE_NS) or 1
                clock.tick(clock.nanos_to_next_alarm)
            else:
                if core.interrupts_updated:
                    core.check_for_interrupts()
                most = 1 if in_step else _LONGEST_RUN_CYCLES
                if clock.has_scheduled_alarm:
                    most = min(most, max(ceil(clock.nanos_to_next_alarm / _CYCLE_NS), 1))
                status = run(cpu, registers, rom, flash, ram, core.apsr | core.pm, most)
                core.apsr, core.pm = status & FLAG_BITS, status & MASKED
                cycles = status >> CYCLES_SHIFT
                core.cycles += cycles
                clock.tick(cycles * _CYCLE_NS)
                if status & STUCK:
                    cycles = core.execute_instruction()
                    clock.tick(cycles * _CYCLE_NS)
            if in_step:
                for pio in pios:
                    if not pio.stopped:
                        pio.advance(cycles)
            if simulator.stopped:
                return
