"""Scoring events against a reference. docs/evaluate.md defines the figures.

>>> import numpy as np
>>> from microbeat import Event
>>> beats_s = np.arange(1.0, 60)
>>> events = [Event("beat", 1000 * t + 210, interval_ms=1000, quality=90) for t in beats_s]
>>> figures = score(events, Reference(beats_s=beats_s), 60).figures()
>>> figures["beats"]["f1_pct"], round(figures["beats"]["delay_ms"])
(100.0, 210)
"""

from microbeat.evaluation.reference import Reference, Sources, load_reference
from microbeat.evaluation.scoring import Score, known_delay_s, paired_intervals, score

__all__ = [
    "Reference",
    "Score",
    "Sources",
    "known_delay_s",
    "load_reference",
    "paired_intervals",
    "score",
]
