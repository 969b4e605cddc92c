"""What is known about kinds of board: default pins, limits, and their facts for `flash --out`."""

import re
from dataclasses import dataclass

from microbeat.board.repl import REPL_BAUD, BoardInfo

Pin = int | str

# The first ESP32 runs machine code only from its instruction RAM, of which about 60 kB is free.
_ESP32_MACHINE_CODE_BYTES = 54_000
# As MicroPython's boards name their chips: ESP32-PICO-D4, ESP32S3, ESP32-C3FH4, ...
_FIRST_ESP32 = re.compile(r"ESP32(-(PICO.*|UNICORE|D[02]WD.*|U4WDH))?")
_LATER_ESP32 = re.compile(r"ESP32-?(S2|S3|C3)(\D.*)?")


@dataclass(frozen=True)
class Pinout:
    prefix: str = ""
    """What stands before a pin's number on the board."""
    analog: tuple[Pin, ...] = ()
    i2c: tuple[Pin, ...] = ()
    """SDA and SCL."""
    uart: tuple[Pin, ...] = ()
    """Its number, TX and RX."""
    analog_range: str = "0 to 3.3 V"
    analog_advice: str = ""

    def label(self, pin: Pin) -> str:
        return f"{self.prefix}{pin}" if isinstance(pin, int) else pin


@dataclass(frozen=True)
class Traits:
    console_baud: int | None = None
    """Set if what is printed goes through a UART, and waits for it."""
    buffered_uart: bool = False
    machine_code_bytes: int | None = None
    """Set if machine code has less room than the heap."""
    has_fat: bool = False
    no_sleep: str | None = "microbeat does not know what its lightsleep does to the clock"
    """Why `--sleep` cannot work."""
    usb_survives_sleep: bool = False


def chip_of(board: BoardInfo) -> str:
    return board.machine.rpartition(" with ")[2].upper()


def pinout(board: BoardInfo) -> Pinout:
    chip = chip_of(board)
    if board.platform == "rp2":
        return Pinout("GP", (26, 27, 28), (4, 5), (0, 0, 1))
    # These avoid ADC2, which Wi-Fi blocks, and the pins of flash and PSRAM.
    if board.platform == "esp32":
        linear = ("0.15 to 2.45 V", "Its ADC is linear only there: bias at 1.3 V, not at mid-rail.")
        if _FIRST_ESP32.fullmatch(chip):
            return Pinout("GPIO", (34, 35, 32), (21, 22), (1, 25, 26), *linear)
        if _LATER_ESP32.fullmatch(chip):
            return Pinout("GPIO", (1, 3, 4), (5, 6), (1, 7, 10), *linear)
        return Pinout("GPIO", (), (), (), *linear)
    if board.machine.startswith("PYB"):
        return Pinout("", ("X1", "X2", "X3"), ("X10", "X9"), (6,))
    if chip == "NRF52840":
        # Its one UART has fixed pins, and may be the console.
        coarse = "MicroPython reads this ADC with only 8 bits: an ADS1115 does better."
        return Pinout("P", (2, 3, 28), (4, 5), analog_advice=coarse)
    return Pinout()


def traits(board: BoardInfo) -> Traits:
    """Each is read from the port's source."""
    if board.platform == "rp2":
        keeps_usb = not board.version or board.version >= (1, 24)
        return Traits(buffered_uart=True, no_sleep=None, usb_survives_sleep=keeps_usb)
    if board.platform == "esp32":
        # The generic firmware of chips with USB of their own prints to UART0 as well.
        first = bool(_FIRST_ESP32.fullmatch(chip_of(board)))
        room = _ESP32_MACHINE_CODE_BYTES if first else None
        if board.executable_bytes is not None:  # Builds for PSRAM, and Wi-Fi, leave less.
            room = min(board.executable_bytes * 9 // 10, room or board.executable_bytes)
        return Traits(REPL_BAUD, True, room, no_sleep=None, usb_survives_sleep=first)
    if board.platform == "pyboard":
        return Traits(
            has_fat=True, no_sleep="its lightsleep stops ticks_ms, so times would be wrong"
        )
    if board.platform.startswith("nrf"):
        return Traits(no_sleep="its lightsleep takes no time, and it already rests between reads")
    return Traits(buffered_uart=board.platform in ("mimxrt", "samd"))


def _model(machine: str, platform: str, arch: str | None, *, radio: bool) -> BoardInfo:
    return BoardInfo(machine, platform, (), (6, 3), arch, False, radio, "", "/lib")


MODELS = {
    "pico": _model("Raspberry Pi Pico with RP2040", "rp2", "armv6m", radio=False),
    "pico-w": _model("Raspberry Pi Pico W with RP2040", "rp2", "armv6m", radio=True),
    "pico2": _model("Raspberry Pi Pico2 with RP2350", "rp2", "armv7emsp", radio=False),
    "pico2-w": _model("Raspberry Pi Pico 2 W with RP2350", "rp2", "armv7emsp", radio=True),
    "esp32": _model("Generic ESP32 module with ESP32", "esp32", "xtensawin", radio=True),
    "esp32-s3": _model("Generic ESP32S3 module with ESP32S3", "esp32", "xtensawin", radio=True),
    "esp32-c3": _model("ESP32C3 module with ESP32C3", "esp32", "rv32imc", radio=True),
    "nrf52840": _model("XIAO nRF52840 Sense with NRF52840", "nrf", "armv7emsp", radio=False),
    "pyboard": _model("PYBv1.1 with STM32F405RG", "pyboard", "armv7emsp", radio=False),
    "other": _model("any board, in bytecode", "", None, radio=True),
}
