"""rp2040py's Pico, with a USB host, a UART and sensors that behave as real ones do."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from microbeat.emulate.chips import CHIPS, HX711, Chip
from microbeat.emulate.dma import I2cRequests, let_inputs_take_turns
from microbeat.emulate.player import Player
from microbeat.emulate.shortcut import Shortcut
from microbeat.errors import TargetError
from microbeat.runtimes.pico import CLOCK_HZ, board_spec
from microbeat.runtimes.processor import Processor

_FLASH = 0x10000000
_I2C_PINS = (4, 5)
_I2C_BYTE_NS = 9 * 2500  # at 400 kHz
_I2C_TX_EMPTY = 1 << 4
_CONVERSION_NS = 2000
_ADC_FREE_RUNNING = 1 << 3
_HX711_LOOK_NS = 500_000
_UART_TX_INTERRUPT = 1 << 5
_SOFT_REBOOT = b"soft reboot"


class VirtualPico:
    """Runs only inside `run`, in the caller's thread. Its output gathers in `usb` and `uart`."""

    def __init__(self, device: Any = None) -> None:
        """Boots a new board, or only wires `device`: that of a `runtimes.Pico`, which runs it."""
        if device is None:
            spec = board_spec()
            from rp2040py.device.base_device import BaseDevice

            device = BaseDevice(board=spec)
            device.mcu.core.pc = _FLASH
        self._device = device
        self._processor = Processor(device.simulator)
        self.mcu: Any = device.mcu
        self.usb = bytearray()
        self.uart = bytearray()
        self._usb_stalled = False
        self.chip: Chip | None = None
        self._players: list[Player] = []
        self._waited_ns = 0
        self._time_is_up = False
        self._alarm = self.mcu.clock.create_alarm(self._end_slice)
        self._shortcut = Shortcut(self.mcu)
        self._wire_usb()
        self._wire_uart()
        self._wire_i2c()
        let_inputs_take_turns(self.mcu.adc)

    @property
    def now_s(self) -> float:
        return float(self.mcu.clock.nanos) / 1e9

    @property
    def busy_s(self) -> float:
        """The time for which the processor has not slept, waiting for buses included."""
        return float(self.mcu.core.cycles) / CLOCK_HZ + self._waited_ns / 1e9

    @property
    def awaits_a_line(self) -> bool:
        return self._shortcut.wanted_bytes > 0

    def attach(
        self, sensor: str, samples: ArrayLike, rate_hz: float, clock_error: float = 0
    ) -> Player:
        """Wire `adc` to GP26 to GP28, or a chip to GP4 and GP5. A reset rewinds the signal."""
        if sensor == "adc":
            player = Player(samples, rate_hz, 3, 0, 4095)
            self.mcu.adc.on_adc_read = lambda channel: self._convert(player, channel)
        else:
            player = Player(samples, rate_hz, *CHIPS[sensor].inputs)
            self.chip = CHIPS[sensor](player.between, lambda: self.now_s, clock_error)
            if isinstance(self.chip, HX711):
                self._wire_hx711(self.chip)
        self._players.append(player)
        return player

    def type(self, keys: bytes) -> None:
        """Send bytes to the board over USB."""
        self._typed += keys

    def stall_usb(self, stalled: bool) -> None:
        """Stop taking what the board sends over USB, or go on."""
        self._usb_stalled = stalled
        self._serve_usb()

    def reset(self) -> None:
        """Cut the power, and restore it."""
        self._device.hard_reset()
        if self.chip:
            self.chip.reset()

    def run(self, seconds: float) -> None:
        """Let this much of the board's time pass."""
        simulator = self._device.simulator
        self._time_is_up = False
        self._alarm.schedule(seconds * 1e9)
        while not self._time_is_up:
            self._serve_usb()
            self._processor.run_batch()
            if simulator.stopped and not self._time_is_up:
                raise TargetError(f"the emulated Pico crashed at {self.mcu.core.pc:#x}")

    def run_until(self, done: Callable[[], object], within_s: float) -> None:
        deadline_s = self.now_s + within_s
        while not done():
            if self.now_s > deadline_s:
                raise TargetError(f"the emulated Pico was not done after {within_s:g} s")
            self.run(0.02)

    def _end_slice(self) -> None:
        self._time_is_up = self._device.simulator.stopped = True

    def _wait(self, nanoseconds: int) -> None:
        """Firmware spins while a bus or converter works. Skipping that is much faster."""
        self._waited_ns += nanoseconds
        self.mcu.clock.tick(nanoseconds)

    def _restarted(self) -> None:
        for player in self._players:
            player.rewind()

    def _convert(self, player: Player, channel: int) -> None:
        adc, values = self.mcu.adc, player.nearest(self.now_s)
        adc.channel_values[: len(values)] = values
        if adc.cs & _ADC_FREE_RUNNING:
            adc._default_on_adc_read(channel)
        else:
            self._wait(_CONVERSION_NS)
            adc.complete_adc_read(adc.channel_values[channel], False)

    def _wire_hx711(self, chip: HX711) -> None:
        data, clock = (self.mcu.gpio[pin] for pin in _I2C_PINS)

        def on_clock(*_: object) -> None:
            chip.clock(clock.output_enable and clock.output_value)
            data.set_input_value(bool(chip.data()))

        def look() -> None:
            data.set_input_value(bool(chip.data()))
            alarm.schedule(_HX711_LOOK_NS)

        clock.add_listener(on_clock)
        alarm = self.mcu.clock.create_alarm(look)
        look()

    def _wire_usb(self) -> None:
        """rp2040py's host sends empty packets without end, so that the board never sleeps, and it
        takes whatever the board sends. A real one sends only data, and may stop reading."""
        controller, cdc = self.mcu.usb_ctrl, self._device.cdc
        read, ready = controller.on_endpoint_read, controller._indicate_buffer_ready
        reset = controller.on_reset
        self._typed = bytearray()
        self._recent = b""
        self._wanted_bytes = 0
        self._held: Callable[[], None] | None = None

        def on_read(endpoint: int, size: int) -> None:
            if endpoint == cdc._out_endpoint:
                self._wanted_bytes = size
                self._serve_usb()
            else:
                read(endpoint, size)

        def on_ready(endpoint: int, out: bool) -> None:
            if self._usb_stalled and not out and endpoint == cdc._in_endpoint:
                self._held = lambda: ready(endpoint, out)
            else:
                ready(endpoint, out)

        def on_reset() -> None:
            self._wanted_bytes, self._held = 0, None
            self._restarted()
            reset()

        def on_data(data: bytes) -> None:
            self.usb += data
            recent = self._recent + data
            self._recent = recent[1 - len(_SOFT_REBOOT) :]
            if _SOFT_REBOOT in recent:
                self._restarted()

        controller.on_endpoint_read, controller.on_reset = on_read, on_reset
        controller._indicate_buffer_ready = on_ready
        cdc.on_serial_data = on_data

    def _serve_usb(self) -> None:
        if self._held and not self._usb_stalled:
            held, self._held = self._held, None
            held()
        self._shortcut.serve(self._typed)
        if self._wanted_bytes and self._typed and not self.awaits_a_line:
            packet = self._typed[: self._wanted_bytes]
            del self._typed[: len(packet)]
            self._wanted_bytes = 0
            self.mcu.usb_ctrl.endpoint_read_done(self._device.cdc._out_endpoint, packet)

    def _wire_uart(self) -> None:
        """rp2040py raises the transmit interrupt again at once, which hangs `UART.write`."""
        uart = self.mcu.uart[0]

        def check_interrupts() -> None:
            raised = uart._interrupt_status & uart._interrupt_mask & ~_UART_TX_INTERRUPT
            self.mcu.set_interrupt(uart.irq, bool(raised))

        uart.check_interrupts = check_interrupts
        uart.on_byte = self.uart.append

    def _wire_i2c(self) -> None:
        bus = self.mcu.i2c[0]
        for pin in _I2C_PINS:
            self.mcu.gpio[pin].set_input_value(True)  # the pull-up resistors

        def on_connect(address: int, mode: object) -> None:
            self._wait(_I2C_BYTE_NS)
            acknowledged = bool(self.chip and self.chip.begin(address))
            bus.complete_connect(acknowledged)
            if not acknowledged:  # rp2040py empties the queue without saying so.
                bus._set_interrupts(_I2C_TX_EMPTY)

        def on_write(byte: int) -> None:
            self._wait(_I2C_BYTE_NS)
            if self.chip:
                self.chip.put(byte)
            bus.complete_write(bool(self.chip and self.chip.plugged))

        def deliver() -> None:
            bus.complete_read(self.chip.get() if self.chip and self.chip.plugged else 0xFF)
            requests.update()

        def on_read(ack: bool) -> None:
            if requests.receiving:  # The processor does not wait for this one.
                byte_alarm.schedule(_I2C_BYTE_NS)
            else:
                self._wait(_I2C_BYTE_NS)
                deliver()

        requests, byte_alarm = I2cRequests(self.mcu), self.mcu.clock.create_alarm(deliver)

        bus.on_connect, bus.on_write_byte, bus.on_read_byte = on_connect, on_write, on_read
