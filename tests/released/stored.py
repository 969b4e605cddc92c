"""The files that 0.1.0 made, and the event fields that it had."""

import json
from dataclasses import dataclass
from pathlib import Path

from microbeat.link.capture import read_capture
from microbeat.samples import to_counts

NAMES = ("breath", "ecg", "imu", "piezo", "piezo-seat", "pulse", "speckle")
FIELDS = (
    *("kind", "t_ms", "interval_ms", "quality", "heart_rate", "breath_rate", "state"),
    *("duration_ms", "channel", "amplitude", "slope", "onset_ms", "crest_ms", "slope_transit_ms"),
)


@dataclass(frozen=True)
class Stored:
    name: str

    def path(self, file):
        return Path(__file__).parent / self.name / file

    def json(self, file):
        return json.loads(self.path(file).read_text("utf-8"))

    def stage_names(self):
        return [step["stage"] for step in self.json("plan.json")["steps"]]

    def words(self):
        return self.json("plan.json")["words"]

    def counts(self):
        return to_counts(read_capture(self.path("capture.txt")).samples)

    def events(self):
        return from_jsonl(self.path("events.jsonl").read_text("utf-8"))


def from_jsonl(text):
    return [{field: json.loads(line).get(field) for field in FIELDS} for line in text.splitlines()]


def released_fields(events):
    return [{field: getattr(event, field) for field in FIELDS} for event in events]
