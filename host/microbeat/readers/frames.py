"""Camera frames in 8-bit grey, from a video, a folder of images, a TIFF or an array."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from microbeat.errors import InputError
from microbeat.readers import limits
from microbeat.readers.arrays import Array
from microbeat.readers.table import Progress
from microbeat.reference.camera import thinned
from microbeat.series import spool

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".tif", ".tiff")
_STACK_BYTES = 1 << 22
# These copy a block from the last frame unless it changed much, and a heartbeat changes it little.
_PREDICTING_CODECS = ("h264", "hevc", "av1", "libdav1d", "vp8", "vp9", "mpeg4", "mpeg2video")


class Pixels:
    """Frames in a temporary file. A slice has one row of pixels for each."""

    def __init__(self) -> None:
        self.shape: tuple[int, ...] = (0, 0, 0)
        self._file = spool(self)

    def append(self, picture: np.ndarray) -> None:
        row = thinned(picture[None])
        self._file.write(row.tobytes())
        self.shape = (len(self) + 1, *(picture.shape if row.size == picture.size else row.shape))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, frames: slice) -> np.ndarray:
        start, stop, _ = frames.indices(len(self))
        rows = np.empty((stop - start, self.shape[1] * self.shape[2]), np.uint8)
        self._file.seek(start * rows.shape[1])
        self._file.readinto(rows.data)
        return rows


@dataclass
class Frames:
    pixels: Pixels
    rate_hz: float | None
    notes: list[str]
    stamps_s: np.ndarray | None = None
    files: tuple[str, ...] = ()


def from_stack(stack: Array, rate_hz: float | None) -> Frames:
    is_colour = len(stack.shape) == 4 and stack.shape[3] in (1, 3, 4)
    if not (len(stack.shape) == 3 or is_colour) or stack.dtype != np.uint8 or 0 in stack.shape:
        raise InputError(
            f"it holds {stack.dtype.name} of shape {stack.shape}; samples are (samples, channels), "
            "and frames are uint8 of (frames, height, width)"
        )
    step = _STACK_BYTES // int(np.prod(stack.shape[1:])) + 1
    parts = (stack.take((slice(start, start + step),)) for start in range(0, stack.shape[0], step))
    grey = (
        f[..., :3].mean(axis=2).astype(np.uint8) if is_colour else f for part in parts for f in part
    )
    pixels, notes = _collect(grey)
    return Frames(pixels, rate_hz, notes)


def read_video(path: Path, progress: Progress) -> Frames:
    size = path.stat().st_size
    stamps_s = array("d")

    with open(path, "rb") as stream, _open(stream) as container:
        if not container.streams.video:
            raise InputError("it holds no video")
        video = container.streams.video[0]
        rate_hz = float(video.guessed_rate or video.average_rate or 0) or None

        def pictures() -> Iterator[np.ndarray]:
            for frame in container.decode(video):
                stamps_s.append(np.nan if frame.time is None else frame.time)
                progress(stream.tell() / size)
                yield frame.to_ndarray(format="gray")

        pixels, notes = _collect(pictures())
        if (codec := video.codec_context.name) in _PREDICTING_CODECS:
            notes.append(
                f"warning: {codec} compression can erase the heartbeat; record FFV1, MJPEG or raw"
            )
    is_stamped = len(stamps_s) > 2 and not np.isnan(stamps_s).any()
    return Frames(pixels, rate_hz, notes, np.array(stamps_s) if is_stamped else None)


def read_tiff(path: Path, progress: Progress) -> Frames:
    """One frame a page, as ImageJ and scientific cameras save a stack."""
    from PIL import Image, ImageSequence

    with Image.open(path, formats=["TIFF"]) as stack:
        pages = getattr(stack, "n_frames", 1)
        if pages < 2:
            raise InputError("it is a single image; name the folder of frames")

        def pictures() -> Iterator[np.ndarray]:
            for index, page in enumerate(ImageSequence.Iterator(stack)):
                if page.mode.startswith(("I", "F")):
                    raise InputError("its pixels have more than 8 bits; save it as 8-bit grey")
                progress((index + 1) / pages)
                yield np.asarray(page.convert("L"))

        pixels, notes = _collect(pictures())
    return Frames(pixels, None, notes)


def read_images(folder: Path, progress: Progress) -> Frames:
    """In the order of the numbers in their names, so that 9.png comes before 10.png."""
    paths = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".")
    ]
    if not paths:
        raise InputError("it is a folder without images; name a file in it")
    paths.sort(key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(24), path.name))

    def pictures() -> Iterator[np.ndarray]:
        for index, path in enumerate(paths):
            with open(path, "rb") as stream, _open(stream) as container:
                yield next(container.decode(video=0)).to_ndarray(format="gray")
            progress((index + 1) / len(paths))

    pixels, notes = _collect(pictures())
    notes.append(f"order: {paths[0].name} to {paths[-1].name}")
    return Frames(pixels, None, notes, files=tuple(map(str, paths)))


def _open(stream: Any) -> Any:
    import av

    # A playlist in disguise must not make FFmpeg open other files or addresses.
    return av.open(stream, "r", options={"protocol_whitelist": "none"})


def _collect(pictures: Iterator[np.ndarray]) -> tuple[Pixels, list[str]]:
    """Keep only the pixels that the frame kernel looks at."""
    pixels, shape = Pixels(), None
    for count, picture in enumerate(pictures, 1):
        shape = shape or picture.shape
        if picture.shape != shape:
            raise InputError(f"frame {count} differs in size from the first")
        pixels.append(picture)
        if np.prod(pixels.shape) > limits.FRAME_BYTES:
            raise InputError(f"its frames pass the limit of {limits.FRAME_BYTES >> 30} GiB")
    if shape is None:
        raise InputError("it holds no frames")
    note = f"frames: {len(pixels):,} of {shape[1]} x {shape[0]} pixels"
    if pixels.shape[1:] == shape:
        return pixels, [note]
    return pixels, [f"{note}, of which {pixels.shape[2]:,} on a regular grid are used"]
