"""`microbeat flash --out`, and the requests that `flash` refuses before it looks for a board."""

import pytest

from microbeat.board.models import MODELS
from microbeat.board.sensors import SENSORS
from microbeat.build import ARCHITECTURES


@pytest.mark.parametrize(("name", "sensor"), [*zip(MODELS, reversed(SENSORS), strict=False)])
def test_each_board_gets_code_for_its_own_processor(flash, tmp_path, name, sensor):
    pins = "--pins 4,5" if name == "other" else ""
    status, out, _ = flash(f"-s {sensor} -p ecg --out {tmp_path} --board {name} {pins}")
    assert status == 0
    assert "no self-test has run" in out
    assert ("did you mean --profile imu" in out) == SENSORS[sensor].senses_motion
    compile((tmp_path / "lib/ubeat/app.py").read_text(), "app.py", "exec")
    codes = {path.read_bytes()[2] >> 2 & 15 for path in tmp_path.rglob("*.mpy")} - {0}
    assert [ARCHITECTURES[code - 1] for code in codes] == [MODELS[name].arch] * (name != "other")


def test_the_printed_command_puts_the_folder_on_a_board(flash, board, mpremote, tmp_path):
    assert flash(f"-s adc -p ecg --out {tmp_path}/out --board other --pins 26")[0] == 0
    _, out, _ = flash(f"-s demo -p breath --out {tmp_path}/out --board other")
    mpremote(out.split("  mpremote ")[1])
    assert not list(board.root.rglob("adc*"))
    assert b"$0 header version=1 profile=breath" in board.power_cycle()


def test_a_folder_of_someone_elses_is_not_emptied(flash, tmp_path):
    (tmp_path / "lib/ubeat").mkdir(parents=True)
    (tmp_path / "lib/ubeat/mine.py").touch()
    status, _, err = flash(f"-s demo -p ecg --out {tmp_path}")
    assert (status, (tmp_path / "lib/ubeat/mine.py").exists()) == (2, True)
    assert "was not written by microbeat" in err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-s bmi270 -p imu", "unknown sensor 'bmi270'; choose from adc"),
        ("-s none.py -p imu", "cannot read the sensor none.py"),
        ("-s lsm6dsl -p imu --rate 100", "cannot run at 100 Hz; the nearest is 104"),
        ("-s lsm6dsl -p imu --channels 4", "gives 3 or 6 channels, not 4"),
        ("-s lsm6dsl -p imu --pins 4", "is SDA,SCL"),
        ("-s lsm6dsl -p speckle", "the profile takes 2"),
        ("-s ads1115 -p piezo --channels 4 --rate 250", "4 channels at up to 125 Hz"),
        ("-s adc -p ecg --rate 20", "too low"),
        ("-s adc -p ecg --pins 26,27 --channels 1", "2 pins for 1 channels"),
        ("-s adc -p ecg --pins 4", "GP4 has no ADC"),
        ("-s adc -p ecg --address 0x48", "is not on I2C"),
        ("-s adc -p ecg --board other", "no default pins"),
        ("-s adc -p ecg --board uno", "unknown board 'uno'"),
        ("-s lsm6dsl -p imu --pins 0,1", "a pin is used twice"),
        ("-s demo -p ecg --output wifi", "unknown output 'wifi'"),
        ("-s demo -p ecg --output usb,plotter", "share one port"),
        ("-s demo -p ecg --output ble", "has no Bluetooth"),
        ("-s demo -p ecg --output ble --raw --board pico-w", "--raw needs"),
        ("-s demo -p ecg --raw --baud 9600", "raise --baud to 38400"),
        ("-s demo -p ecg --baud 1200", "raise --baud to 4800"),
        (
            "-s lsm6dsl -p imu --raw --rate 208 --board esp32 --output usb",
            "on USB, and this board can give",
        ),
        ("-s lsm6dsl", "give --profile, or --raw"),
        ("-s demo --raw", "need --profile"),
        ("-s hx711 -p piezo --pins 4", "is DOUT,SCK"),
        ("-s adc -p ecg --sleep", "needs a sensor with a FIFO"),
        ("-s demo -p ecg --sleep --board pyboard", "stops ticks_ms"),
        ("-s demo -p ecg --sleep --board nrf52840", "takes no time"),
        ("-s demo -p ecg --sleep --output ble --board pico-w", "stops the radio"),
        ("-s demo -p ecg --output log --board pyboard", "FAT file system"),
        ("-s demo -p ecg --log-kb 100", "goes with --output log"),
        ("-s demo -p ecg --backend thumb --board esp32", "is no Cortex-M"),
        ("-s demo -p ecg --watchdog 60", "2 to 8 s"),
        ("-s demo -p ecg --rate nan", "not a positive number"),
    ],
)
def test_a_bad_request_gets_one_line_and_writes_nothing(flash, tmp_path, options, cause):
    status, _, err = flash(f"{options} --out {tmp_path}")
    assert (status, err.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
    assert cause in err
