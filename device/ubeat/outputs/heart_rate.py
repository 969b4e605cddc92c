"""Bluetooth's Heart Rate Service with RR intervals, which phone apps read. No radio was tried."""

import bluetooth
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

_SERVICE = const(0x180D)
_MEASUREMENT = const(0x2A37)
_NOTIFY = const(0x0010)
_IRQ_DISCONNECT = const(2)
_ADVERTISE_EVERY_US = const(250_000)
# Flags: discoverable and LE only. Services: heart rate. Appearance: heart rate sensor.
_ADVERTISEMENT = b"\x02\x01\x06\x03\x03\x0d\x18\x03\x19\x40\x03"
_COMPLETE_NAME = const(9)
_LONGEST_NAME = const(18)

_CONTACT_DETECTED = const(0x02)
_CONTACT_SUPPORTED = const(0x04)
_WIDE_RATE = const(0x01)
_HAS_INTERVALS = const(0x10)
_MOST_INTERVALS = const(8)  # What fits in 20 bytes beside a 16-bit rate

_KIND_BEAT = const(1)
_KIND_STATUS = const(3)


class HeartRateService:
    """Notifies once a second, with the intervals since the last time.

    An unknown rate is sent as 0 with "no contact", which apps show as no reading.
    """

    def __init__(self, name: str = "microbeat") -> None:
        label = name.encode()[:_LONGEST_NAME]
        self._advertisement = _ADVERTISEMENT + bytes((len(label) + 1, _COMPLETE_NAME)) + label
        self._ble = ble = bluetooth.BLE()
        ble.active(True)
        ble.config(gap_name=name)
        ble.irq(self._irq)
        service = (bluetooth.UUID(_SERVICE), ((bluetooth.UUID(_MEASUREMENT), _NOTIFY),))
        ((self._handle,),) = ble.gatts_register_services((service,))
        self._packet = bytearray(3 + 2 * _MOST_INTERVALS)
        whole = memoryview(self._packet)
        self._views = tuple(whole[:length] for length in range(len(whole) + 1))
        self._intervals = [0] * _MOST_INTERVALS
        self._count = 0
        self._advertise = True
        self._rate = 0

    def _irq(self, event: int, data: "Any") -> None:
        if event == _IRQ_DISCONNECT:
            self._advertise = True

    def event(self, record: "array[int]") -> None:
        if record[0] == _KIND_STATUS:
            self._rate = (record[3] + 5) // 10
            self._notify()
        elif record[0] == _KIND_BEAT and 0 < record[3] < 600_000:
            if self._count == _MOST_INTERVALS:
                self._notify()
            self._intervals[self._count] = (record[3] * 1024 + 5000) // 10_000
            self._count += 1

    def samples(self, block: "array[int] | None", frames: int) -> None:
        pass

    def flush(self, loop: "Any") -> None:
        if self._advertise:
            self._advertise = False
            try:
                self._ble.gap_advertise(_ADVERTISE_EVERY_US, self._advertisement)
            except OSError:
                self._advertise = True

    def _notify(self) -> None:
        packet = self._packet
        rate = self._rate
        flags = _CONTACT_SUPPORTED | (_CONTACT_DETECTED if rate else 0)
        packet[1] = rate & 255
        packet[2] = rate >> 8
        at = 2
        if rate > 255:
            flags |= _WIDE_RATE
            at = 3
        for i in range(self._count):
            flags |= _HAS_INTERVALS
            packet[at] = self._intervals[i] & 255
            packet[at + 1] = self._intervals[i] >> 8
            at += 2
        packet[0] = flags
        self._count = 0
        try:
            self._ble.gatts_write(self._handle, self._views[at], True)
        except OSError:
            pass  # A phone that is out of reach must not stop the sampling.
