"""Breathing from a pulse: how it modulates the beats, its tempo, and the time of each breath."""

import math

from microbeat.design.breathing import breath_tempo, breath_timing, modulation
from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

# Declared: pulse_breath
_FOOT_S = 0.28
_HISTORY_S = 5.5
_PERIOD_MEMORY_S = 4.0
_LEAST_MATCH = -20
# End of declared


def design(builder: Builder, options: Options) -> Table:
    beats = builder.table("beats")
    wave = modulation.pulse_wave(builder, options)
    # With no delay above 0, both steps accept the same beats, and so give the same rows.
    foot = max(round(_FOOT_S * wave.rate_hz), math.ceil(modulation.delay_us(wave) / wave.frame_us))
    series, earlier = (
        modulation.add(builder, wave, beats, _HISTORY_S, frames)
        for frames in (foot, foot + round(breath_tempo.EARLIER_S * wave.rate_hz))
    )
    rough = breath_tempo.add(builder, series, earlier)
    return breath_timing.add(builder, rough, series, _PERIOD_MEMORY_S, _LEAST_MATCH)
