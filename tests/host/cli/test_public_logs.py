"""Public logs as their authors saved them, where a copy lies beside the repository.

The heart rates are other detectors' medians, not labels.
"""

from pathlib import Path

import numpy as np
import pytest

from microbeat import read

LOGS = Path(__file__).resolve().parents[4] / "shared" / "logs"
pytestmark = pytest.mark.skipif(not LOGS.is_dir(), reason="the public logs are not here")

ANY, NONE = "any", "none"
# File, profile, what must be given, rate, channels, heart rate, breath rate.
CASES = [
    ("100.hea", "ecg", {}, 360, 1, 75, ANY),
    ("plux_ecg.edf", "ecg", {}, 1000, 1, ANY, ANY),
    ("opensignals_bitalino_ecg.txt", "ecg", {}, 1000, 1, 78, ANY),
    ("opensignals_plux_resp.txt", "breath", {}, 1000, 1, NONE, NONE),
    ("ehealth_arduino_ecg.csv", "ecg", {}, 256, 1, 83, ANY),
    ("ad8232_arduino_no_signal.csv", "ecg", {}, 977, 1, NONE, ANY),
    ("polar_h10_ecg_ragged.csv", "ecg", {}, 129.8, 1, 78, ANY),
    ("max30102_ir.log", "pulse", {"rate_hz": 25}, 25, 1, 65, ANY),
    ("ppg_one_column.csv", "pulse", {"rate_hz": 100}, 100, 1, 59, ANY),
    ("ppg_with_timer.csv", "pulse", {}, 117, 1, ANY, ANY),
    ("polar_sense_ppg.txt", "pulse", {}, 54.7, 3, 51, ANY),
    ("empatica_e4_bvp.csv", "pulse", {}, 64, 1, ANY, ANY),
    ("biosppy_bcg_simple_text.txt", "piezo", {}, 1000, 1, 74, ANY),
    ("fsr_seat_serial_log.txt", "piezo", {"rate_hz": 172.15}, 172.15, 1, 78, ANY),
    ("bed_bcg_single_column.csv", "piezo", {"rate_hz": 226}, 226, 1, ANY, ANY),
    ("matlab_mobile_chest_paced_4s.csv", "imu", {}, 100.3, 3, 53, 15),
    ("phone_gforce_chest_paced_4s.txt", "imu", {}, 201, 3, ANY, 15),
    ("scg_raw_counts_no_header.csv", "imu", {"rate_hz": 250}, 250, 3, 81, ANY),
    ("arduino_coolterm_chest_imu.csv", "imu", {"columns": "2-7"}, 47.9, 6, ANY, ANY),
    ("stm32_scg_with_event_rows.csv", "imu", {}, 256, 3, ANY, ANY),
    ("phyphox_linear_acceleration.csv", "imu", {}, 197, 3, NONE, ANY),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_log(case):
    name, profile, given, rate_hz, channels, heart_rate, breath_rate = case
    recording = read(LOGS / name, profile=profile, **given)
    assert recording.rate_hz == pytest.approx(rate_hz, rel=0.002)
    assert recording.samples.shape[1] == channels
    events = recording.find_events()
    assert not [event for event in events if event.kind == "gap"]
    for field, wanted, within in (("heart_rate", heart_rate, 3), ("breath_rate", breath_rate, 1.5)):
        rates = [getattr(event, field) for event in events if getattr(event, field)]
        if wanted == NONE:
            assert not rates
        elif wanted != ANY:
            assert rates, f"no {field}"
            assert np.median(rates) == pytest.approx(wanted, abs=within)
