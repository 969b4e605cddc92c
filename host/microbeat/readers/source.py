"""Opening a path, a pipe or standard input, and telling its format from its first bytes."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from microbeat.errors import InputError, MicrobeatError
from microbeat.packages import named_if_missing
from microbeat.readers import containers, formats, frames, limits, matlab, scanners
from microbeat.readers.decoding import text_blocks
from microbeat.readers.frames import Frames
from microbeat.readers.table import Progress, Table

HEAD_BYTES = 4096
_SOUND_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"FORM")
_VIDEO_MAGIC = (b"\x1aE\xdf\xa3", b"GIF8", b"YUV4MPEG", b"\x00\x00\x01\xba", b"FLV\x01")
_TIFF_MAGIC = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as .xlsx or CSV",
    b"TDSm": "a LabVIEW TDMS file; export it as CSV or .lvm",
    b"XDF:": "an XDF file of several streams; export one as CSV or EDF",
    b"PAR1": "a Parquet file; save it as CSV",
    b"SQLite format 3": "a SQLite database; export the samples as CSV",
    b"\x89PNG": "a single image; name the folder of frames",
    b"\xff\xd8\xff": "a single image; name the folder of frames",
    b"%PDF": "a PDF, not a recording",
}


@contextmanager
def named_errors(name: str) -> Iterator[None]:
    """Turn whatever goes wrong with a file into one line that starts with its name."""
    shown = "standard input" if name == "-" else name
    try:
        with named_if_missing():
            yield
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
    except MicrobeatError:
        raise
    except MemoryError:
        raise InputError(f"{shown}: it does not fit in memory; split it") from None
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{shown}: {error.strerror}") from error
        # Each library has its own ways to fail on a damaged file.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{shown}: it is damaged or of an unknown form ({cause})") from error


@contextmanager
def local_file(name: str) -> Iterator[Path]:
    """A folder or a file that can be read twice. A pipe is copied to one first."""
    path = Path(name)
    if name != "-":
        path = _wfdb_header(path) or path
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode) or stat.S_ISREG(mode):
            limits.check_bytes(path.stat().st_size)
            yield path
            return
        if not stat.S_ISFIFO(mode):
            raise InputError("it is a device, not a file; `microbeat monitor` records from a board")
    elif sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped into it")
    with ExitStack() as stack:
        stream = sys.stdin.buffer if name == "-" else stack.enter_context(open(path, "rb"))
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "input"
        with open(copy, "wb") as spool:
            while chunk := stream.read(1 << 20):
                spool.write(chunk)
                limits.check_bytes(spool.tell())
        yield copy


def read_head(path: Path) -> bytes:
    if path.is_dir():
        return b""
    with open(path, "rb") as stream:
        return stream.read(HEAD_BYTES)


def parse(path: Path, given_hz: float | None, progress: Progress) -> Table | Frames:
    if path.is_dir():
        return frames.read_images(path, progress)
    head = read_head(path)
    if not head:
        raise InputError("it is empty")
    if path.suffix.lower() == ".hea":
        if not path.with_suffix(".hea").is_file():
            raise InputError("a WFDB header's name must end in .hea, in lower case")
        return formats.read_wfdb(path)
    if head.startswith(b"\xffBIOSEMI") or _is_edf(head):
        return formats.read_edf(path, is_bdf=head[0] == 0xFF)
    if head.startswith(b"\x93NUMPY"):
        return containers.read_npy(path)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        members = formats.zip_members(path)
        if "xl/workbook.xml" in members:
            return formats.read_workbook(path, progress)
        if all(member.endswith(".npy") for member in members):
            return containers.read_npz(path)
        raise InputError("it is an archive but neither .xlsx nor .npz; unpack it or save it as CSV")
    if head.startswith(_VIDEO_MAGIC) or head[4:8] in (b"ftyp", b"moov") or head[8:12] == b"AVI ":
        return frames.read_video(path, progress)
    if head.startswith(_TIFF_MAGIC):
        return frames.read_tiff(path, progress)
    if head.startswith(_SOUND_MAGIC) and b"\x00" in head:
        return formats.read_sound(path, given_hz, progress)
    if containers.HDF5_MAGIC in (head[at : at + 8] for at in (0, 512, 1024, 2048)):
        return containers.read_hdf5(path)
    if matlab.is_matlab(head):
        return matlab.read_matlab(path, head)
    if formats.is_acq(head):
        return formats.read_acq(path)
    for magic, what in _UNREAD.items():
        if head.startswith(magic):
            raise InputError(f"it is {what}")
    from microbeat.readers.text import parse_text

    if not (beside := scanners.sidecar(path)):
        return parse_text(text_blocks(path, progress))
    header = " ".join(beside.read_text("utf-8", errors="replace").split())
    table = parse_text(text_blocks(path, progress), header)
    table.files.append(str(beside))
    return table


def _is_edf(head: bytes) -> bool:
    return head.startswith(b"0       ") and len(head) >= 256 and b"\n" not in head[:256]


def _wfdb_header(path: Path) -> Path | None:
    """A WFDB record may be named by its header, its signal file, or without a suffix."""
    if path.suffix in (".dat", ".mat"):
        header = path.with_suffix(".hea")
    elif not os.path.lexists(path):
        header = Path(f"{path}.hea")
    else:
        return None
    if not header.is_file():
        return None
    return header if path.suffix != ".mat" or path.name.encode() in read_head(header) else None
