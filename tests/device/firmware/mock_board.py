"""A board's clock, timers and buses, for MicroPython's Unix and WebAssembly ports.

This file runs in MicroPython. Importing it replaces `time`, `machine` and other modules.
Time passes only while the program sleeps, so a minute costs milliseconds and every run is alike.
"""

import sys

import micropython

_TICKS_MASK = (1 << 30) - 1
_HALF_TICKS = 1 << 29
_QUEUE_DEPTH = 8
_USB_BUFFER_BYTES = 256
_USB_TIMEOUT_MS = 500
_ADC_CS, _ADC_FCS, _ADC_DIV = 0x4004C000, 0x4004C008, 0x4004C010
_BUFFER_ADDRESS = 0x20001230


class World:
    def __init__(self):
        self.now_us = 0
        self.first_tick_us = self.first_tick_ms = 0
        self.actions = []
        self.timers = []
        self.hard_timers = False
        self.locked = False
        self.chip = self.adc = None
        self.uart, self.usb = bytearray(), bytearray()
        self.usb_stalled = False
        self.usb_held = 0
        self.waited_ms = 0
        self.calls = []
        self.fed_ms = []
        self.bus_byte_us = 0
        self.console_baud = None
        self.uart_done_us = self.asleep_us = 0
        self.longest_sleep_ms = 10_000

    def now_s(self):
        return self.now_us / 1e6

    def at(self, seconds, action, *arguments):
        self.actions.append((int(seconds * 1e6), action, arguments))
        self.actions.sort(key=lambda entry: entry[0])

    def press_ctrl_c(self):
        self.locked = False
        raise KeyboardInterrupt

    def lock_heap(self):
        """From now on, only the mocks may allocate."""
        self.locked = True

    def stall_usb(self, stalled):
        self.usb_stalled, self.usb_held = stalled, 0

    def work(self, ms):
        """Other bytecode runs. Timers' callbacks still do."""
        self.pass_time(ms * 1000, False)

    def block(self, ms):
        """Machine code runs. Soft callbacks queue up, and those that do not fit vanish."""
        self.pass_time(ms * 1000, True)

    def pass_time(self, us, blocking):
        end_us = self.now_us + us
        queued = []
        while self.timers and self.timers[0].due_us <= end_us:
            timer = self.timers[0]
            self.now_us = timer.due_us
            timer.due_us += timer.period_us
            if blocking and not timer.hard:
                queued.append(timer)
            else:
                timer.fire()
        self.now_us = end_us
        for timer in queued[:_QUEUE_DEPTH]:
            timer.fire()

    def sleep(self, us):
        end_us = self.now_us + us
        while self.actions and self.actions[0][0] <= end_us:
            at_us, action, arguments = self.actions.pop(0)
            self.pass_time(max(at_us - self.now_us, 0), False)
            action(*arguments)
        self.pass_time(max(end_us - self.now_us, 0), False)

    def lightsleep(self, ms):
        """A UART stops with the clocks, and an interrupt may end the sleep early."""
        _enter()
        assert self.now_us >= self.uart_done_us, "this would cut off the UART"
        us = min(ms, self.longest_sleep_ms) * 1000
        self.sleep(us)
        self.asleep_us += us
        _leave()


world = World()


def _enter():
    if world.locked:
        micropython.heap_unlock()


def _leave(result=None):
    if world.locked:
        micropython.heap_lock()
    return result


class Signal:
    """Time 0 is the first conversion. With `smooth`, straight lines join the samples."""

    def __init__(self, values, channels, rate_hz, smooth):
        self.values, self.channels, self.rate_hz, self.smooth = values, channels, rate_hz, smooth
        self.began_s = None

    def _frame(self, index):
        at = index * self.channels % len(self.values)
        return list(self.values[at : at + self.channels]) + [0] * (6 - self.channels)

    def __call__(self, now_s):
        if self.began_s is None:
            self.began_s = now_s
        position = (now_s - self.began_s) * self.rate_hz
        if not self.smooth:
            return self._frame(round(position))
        before, after = self._frame(int(position)), self._frame(int(position) + 1)
        return [round(before[i] + (after[i] - before[i]) * (position % 1)) for i in range(6)]


class Time:
    def ticks_ms(self):
        _enter()
        return _leave(int(str((world.first_tick_ms + world.now_us // 1000) & _TICKS_MASK)))

    def ticks_us(self):
        _enter()
        return _leave(int(str((world.first_tick_us + world.now_us) & _TICKS_MASK)))

    def ticks_add(self, ticks, delta):
        _enter()
        return _leave(int(str((ticks + delta) & _TICKS_MASK)))

    def ticks_diff(self, later, earlier):
        _enter()
        return _leave(int(str(((later - earlier + _HALF_TICKS) & _TICKS_MASK) - _HALF_TICKS)))

    def sleep_ms(self, ms):
        _enter()
        world.sleep(max(ms * 1000, 100))
        _leave()


class Timer:
    PERIODIC = 1

    def __init__(self, number, **options):
        world.calls.append(("Timer", number))
        if options:
            self.init(tick_hz=1_000_000, **options)

    def init(self, period, callback, mode=1, tick_hz=1000, hard=False):
        if hard and not world.hard_timers:
            raise TypeError("extra keyword arguments given")
        self.period_us = period * 1_000_000 // tick_hz
        self.due_us = world.now_us + self.period_us
        self.callback, self.hard = callback, hard
        world.timers.append(self)

    def start(self):
        world.calls.append(("start", type(self.callback).__name__))

    def fire(self):
        _leave()
        self.callback(self)
        _enter()

    def deinit(self):
        world.timers.remove(self)


class Pin:
    """Only an HX711 is wired to any: its data to 4, and its clock to another."""

    IN, OUT, PULL_UP = range(3)

    def __init__(self, number, mode=None, pull=None):
        self.number = number

    def __call__(self, level=None):
        _enter()
        return _leave(world.chip.data() if self.number == 4 else world.chip.clock(level))


class Registers(dict):
    """`mem32`, with an RP2040's ADC behind it."""

    def __setitem__(self, address, value):
        super().__setitem__(address, value)
        if address == _ADC_CS:
            world.adc_began_us = world.now_us if value & 8 else None

    def __getitem__(self, address):
        return 1 << 8 if address == _ADC_FCS else super().__getitem__(address)


class DMA:
    """It serves the free-running ADC, and catches up when asked where it is. I2C never asks it."""

    ring_bytes = 0

    def pack_ctrl(self, **fields):
        return fields

    def config(self, ctrl, write=None, count=0, **others):
        self.ring_bytes = 1 << ctrl.get("ring_size", 0)
        self.first, self.count, self.most, self.done = write, count, count, 0

    def active(self, on=None):
        if on and self.ring_bytes > 1:
            self.count = self.most
        return self.ring_bytes == 1

    def __getattr__(self, name):
        assert name == "write"
        _enter()
        return _leave(self.catch_up())

    def catch_up(self):
        control, divider = machine.mem32[_ADC_CS], machine.mem32[_ADC_DIV] / 256 + 1
        inputs = [i for i in range(4) if control >> 16 + i & 1] or [control >> 12 & 7]
        assert divider < 65_537
        assert inputs[0] == control >> 12 & 7
        while (
            self.count and (at_us := world.adc_began_us + self.done * divider / 48) <= world.now_us
        ):
            at = (self.address() - _BUFFER_ADDRESS) // 2
            world.dma_buffer[at] = world.adc(at_us / 1e6)[inputs[self.done % len(inputs)]]
            self.done += 1
            self.count -= 1
        return int(str(self.address()))

    def address(self):
        """A ring wraps by keeping the address's upper bits."""
        return self.first & -self.ring_bytes | (self.first + 2 * self.done) % self.ring_bytes


def addressof(buffer):
    world.dma_buffer = buffer
    return _BUFFER_ADDRESS


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin):
        self.channel = pin.number - 26

    def read_u16(self):
        _enter()
        code = world.adc(world.now_s())[self.channel]
        return _leave(code << 4 | code >> 8)


class I2C:
    def __init__(self, number=None, **options):
        pass

    def _begin(self, address):
        if not (world.chip and world.chip.begin(address)):
            raise OSError(5)

    def writeto(self, address, data):
        _enter()
        self._begin(address)
        for byte in data:
            world.chip.put(byte)
        _leave()

    def readfrom_into(self, address, buffer):
        _enter()
        self._begin(address)
        for i in range(len(buffer)):
            buffer[i] = world.chip.get()
        world.now_us += len(buffer) * world.bus_byte_us
        _leave()

    def readfrom_mem_into(self, address, register, buffer):
        _enter()
        self._begin(address)
        world.chip.put(register)
        _leave()
        self.readfrom_into(address, buffer)


class UART:
    def __init__(self, number, baud, txbuf, **pins):
        self.baud, self.room, self.done_us = baud, txbuf, 0

    def txdone(self):
        return world.now_us >= self.done_us

    def write(self, data, start, count):
        _enter()
        assert self.txdone(), "this write would wait"
        assert count <= self.room, "this write would wait"
        world.uart.extend(data[start : start + count])
        world.uart_done_us = self.done_us = world.now_us + count * 10_000_000 // self.baud
        return _leave(count)


class Usb:
    """TinyUSB: a write that does not fit waits, and then drops the rest."""

    POLLOUT = 4

    def poll(self):
        return self

    def register(self, stream, events):
        pass

    def ipoll(self, timeout_ms):
        return (1,) if world.usb_held < _USB_BUFFER_BYTES else ()

    def write(self, data, start, count):
        _enter()
        taken = count
        if world.console_baud:
            world.pass_time(count * 10_000_000 // world.console_baud, True)
        if world.usb_stalled:
            taken = min(count, _USB_BUFFER_BYTES - world.usb_held)
            world.usb_held += taken
        world.usb.extend(data[start : start + taken])
        if taken < count:
            world.waited_ms += _USB_TIMEOUT_MS
            world.work(_USB_TIMEOUT_MS)
        _leave()


class WDT:
    def __init__(self, timeout):
        world.calls.append(("WDT", timeout))

    def feed(self):
        _enter()
        world.fed_ms.append(world.now_us // 1000)
        _leave()


class BLE:
    def active(self, on):
        pass

    def config(self, gap_name):
        pass

    def irq(self, handler):
        world.ble_irq = handler

    def gatts_register_services(self, services):
        world.calls.append(("services", services))
        return ((7,),)

    def gap_advertise(self, interval_us, data):
        world.calls.append(("advertise", bytes(data)))

    def gatts_write(self, handle, data, notify):
        _enter()
        world.calls.append(("notify" if notify else "write", bytes(data)))
        _leave()


class Namespace:
    def __init__(self, **names):
        for name, value in names.items():
            setattr(self, name, value)


def pretend(platform):
    """Make the modules, which cannot be told so otherwise, see this port and its USB."""
    fake = Namespace(
        platform=platform,
        stdout=Namespace(buffer=Usb()),
        implementation=Namespace(_machine="Raspberry Pi Pico with RP2040"),
    )
    for name in ("ubeat.sensors.timer", "ubeat.outputs.links", "ubeat.watchdog"):
        try:
            __import__(name)
        except ImportError:
            continue
        sys.modules[name].sys = fake


machine = sys.modules["machine"] = Namespace(
    Timer=Timer,
    ADC=ADC,
    I2C=I2C,
    SoftI2C=I2C,
    UART=UART,
    WDT=WDT,
    Pin=Pin,
    mem32=Registers(),
    lightsleep=world.lightsleep,
    disable_irq=int,
    enable_irq=int,
)
sys.modules["rp2"] = Namespace(DMA=DMA)
sys.modules["uctypes"] = Namespace(addressof=addressof)
sys.modules["pyb"] = Namespace(Timer=Timer)
sys.modules["time"] = Time()
sys.modules["select"] = Usb()
sys.modules["bluetooth"] = Namespace(BLE=BLE, UUID=int)
