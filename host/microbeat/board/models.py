"""What is known about kinds of board: their default pins, and their facts for `flash --out`."""

from dataclasses import dataclass

from microbeat.board.repl import BoardInfo

Pin = int | str


@dataclass(frozen=True)
class Pinout:
    prefix: str = ""
    """What stands before a pin's number on the board."""
    analog: tuple[Pin, ...] = ()
    i2c: tuple[Pin, ...] = ()
    """SDA and SCL."""
    uart: tuple[Pin, ...] = ()
    """Its number, TX and RX."""

    def label(self, pin: Pin) -> str:
        return f"{self.prefix}{pin}" if isinstance(pin, int) else pin


def pinout(board: BoardInfo) -> Pinout:
    if board.platform == "rp2":
        return Pinout("GP", (26, 27, 28), (4, 5), (0, 0, 1))
    if board.platform == "esp32":
        # These avoid ADC2, which Wi-Fi blocks, and the pins of flash and PSRAM.
        if board.machine.endswith("ESP32"):
            return Pinout("GPIO", (34, 35, 32), (21, 22), (1, 25, 26))
        return Pinout("GPIO", (1, 3, 4), (5, 6), (1, 7, 10))
    if board.machine.startswith("PYB"):
        return Pinout("", ("X1", "X2", "X3"), ("X10", "X9"), (6,))
    return Pinout()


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
    "pyboard": _model("PYBv1.1 with STM32F405RG", "pyboard", "armv7emsp", radio=False),
    "other": _model("any board, in bytecode", "", None, radio=True),
}
