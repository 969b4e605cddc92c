"""Events, one a line."""

import csv
import json
from collections.abc import Iterable
from dataclasses import astuple, fields
from typing import IO

from microbeat.events import Event
from microbeat.output import spreadsheet_safe


def write_jsonl(stream: IO[str], events: Iterable[Event]) -> None:
    stream.writelines(json.dumps(event.to_dict()) + "\n" for event in events)


def write_csv(stream: IO[str], events: Iterable[Event], *, titles: bool = True) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    if titles:
        writer.writerow(field.name for field in fields(Event))
    writer.writerows(map(spreadsheet_safe, astuple(event)) for event in events)
