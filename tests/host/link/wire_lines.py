"""Lines written from shared_specs/wire.md alone, without the product's code."""

HEADER = "header version=1 profile=ecg rate_hz=250 channels=1 plan=00000000 sensor=adc"


def checksum(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
    return crc


def line(number, body):
    text = f"{number} {body}".encode()
    return b"$%s *%04X\r\n" % (text, checksum(text))


def beat(number):
    return line(number, f"beat t_ms={number}000.0 interval_ms=1000.0 quality=90")


def run_of(beats):
    """A board's output from its start."""
    return line(0, HEADER) + b"".join(beat(number) for number in range(1, beats + 1))
