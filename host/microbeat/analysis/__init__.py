"""Physiology from events, in floats. shared_specs/analysis.md gives each method.

Every function takes the events of `microbeat.process` or of a board's capture, or plain numbers.
Where the data are too few or too poor it raises `NotEnoughDataError`, which gives the reason.

>>> from microbeat import analysis
>>> beats = analysis.events_from_times([k + 0.01 * (k % 2) for k in range(90)])
>>> round(analysis.rmssd_ms(beats))
20
>>> print(analysis.attempt(analysis.lf_ms2, beats))
not enough data: the longest trusted stretch lasts 88 s, 120 s needed
"""

from microbeat.analysis.agreement import bland_altman, regression
from microbeat.analysis.alignment import jump_offset_s, valid_j_waves
from microbeat.analysis.breathing_peak import peak_success
from microbeat.analysis.coupling import cosinor, coupling_figures, distances, fit_harmonics
from microbeat.analysis.groups import friedman, post_hoc_pairs, unwrapped_deg, wilcoxon_pairs
from microbeat.analysis.hrv import (
    cvnn_pct,
    error_ratio_pct,
    hf_ms2,
    interval_spectrum,
    lf_hf,
    lf_ms2,
    mean_heart_rate,
    rmssd_ms,
    sdnn_ms,
)
from microbeat.analysis.intervals import normal_intervals
from microbeat.analysis.modulation import pulse_rate_variability, slope_transit_series
from microbeat.analysis.outliers import grubbs_outliers, mad_outliers
from microbeat.analysis.parasympathetic import (
    breathing_peak_hz,
    guided_hf_power,
    modulation_coherence,
    modulation_spectrum,
)
from microbeat.analysis.phases import Phase, by_phase
from microbeat.analysis.pulse_breathing import breathing_by_site, breathing_wave
from microbeat.analysis.scattergram import Scattergram, breath_cycles, folded_scattergram
from microbeat.analysis.shortage import NotEnoughDataError, attempt
from microbeat.analysis.spectral_rate import (
    reported_breath_rate,
    spectral_breath_rate,
    spectral_breath_rate_of_beats,
)
from microbeat.analysis.timeline import between, events_from_times, shifted

__all__ = [
    "NotEnoughDataError",
    "Phase",
    "Scattergram",
    "attempt",
    "between",
    "bland_altman",
    "breath_cycles",
    "breathing_by_site",
    "breathing_peak_hz",
    "breathing_wave",
    "by_phase",
    "cosinor",
    "coupling_figures",
    "cvnn_pct",
    "distances",
    "error_ratio_pct",
    "events_from_times",
    "fit_harmonics",
    "folded_scattergram",
    "friedman",
    "grubbs_outliers",
    "guided_hf_power",
    "hf_ms2",
    "interval_spectrum",
    "jump_offset_s",
    "lf_hf",
    "lf_ms2",
    "mad_outliers",
    "mean_heart_rate",
    "modulation_coherence",
    "modulation_spectrum",
    "normal_intervals",
    "peak_success",
    "post_hoc_pairs",
    "pulse_rate_variability",
    "regression",
    "reported_breath_rate",
    "rmssd_ms",
    "sdnn_ms",
    "shifted",
    "slope_transit_series",
    "spectral_breath_rate",
    "spectral_breath_rate_of_beats",
    "unwrapped_deg",
    "valid_j_waves",
    "wilcoxon_pairs",
]
