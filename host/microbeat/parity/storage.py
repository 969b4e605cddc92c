"""Vectors as JSON files: shared_specs/vectors/README.md."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from microbeat.errors import InputError
from microbeat.parity.vector import CameraVector, Stream, Vector
from microbeat.plan import TABLE_HEADER_WORDS
from microbeat.profiles import parse_profile

FORMAT_VERSION = 1


def dumps(vector: Vector | CameraVector, description: str) -> str:
    fields: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "description": description,
        "rate_hz": vector.rate_hz,
    }
    if isinstance(vector, CameraVector):
        fields["kind"] = "camera"
        fields["frame_shape"] = list(vector.frames.shape[1:])
        fields["frames"] = [frame.tobytes().hex() for frame in vector.frames]
        fields["sums"] = vector.sums.tolist()
    else:
        starts = range(0, len(vector.counts), vector.hop)
        fields["kind"] = "pipeline"
        fields["profile_name"] = vector.profile.name
        fields["profile"] = vector.profile.text
        fields["stages"] = vector.stages
        fields["words"] = vector.plan_words
        fields["input"] = [vector.counts[at : at + vector.hop].ravel().tolist() for at in starts]
        fields["streams"] = [_stream_fields(stream) for stream in vector.streams]
    return _format(fields) + "\n"


def load(path: Path) -> Vector | CameraVector:
    try:
        fields = json.loads(path.read_text(encoding="utf-8"))
        if fields["version"] > FORMAT_VERSION:
            raise InputError(f"{path} has format {fields['version']} and needs a newer microbeat")
        return _camera(fields) if fields["kind"] == "camera" else _pipeline(fields)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, OverflowError, ZeroDivisionError) as error:
        raise InputError(f"{path} is not a test vector: {type(error).__name__} {error}") from None


def _stream_fields(stream: Stream) -> dict[str, Any]:
    lengths = stream.lengths(slice(None))
    return {
        **{name: getattr(stream, name) for name in ("step", "stage", "kind", "at", "width")},
        "hops": [row[:length].tolist() for row, length in zip(stream.hops, lengths, strict=True)],
    }


def _format(value: Any) -> str:
    """JSON with a line for each hop or frame, so that differences can be read."""
    if isinstance(value, dict):
        return "{\n" + ",\n".join(f'"{k}": {_format(v)}' for k, v in value.items()) + "\n}"
    if isinstance(value, list) and value and not isinstance(value[0], int):
        return "[\n" + ",\n".join(map(_format, value)) + "\n]"
    return json.dumps(value, separators=(",", ":"))


def _camera(fields: dict[str, Any]) -> CameraVector:
    pixels = np.frombuffer(bytes.fromhex("".join(fields["frames"])), np.uint8)
    frames = pixels.reshape(-1, *fields["frame_shape"])
    sums = np.array(fields["sums"], np.int32).reshape(len(frames), 2)
    return CameraVector(float(fields["rate_hz"]), frames, sums)


def _pipeline(fields: dict[str, Any]) -> Vector:
    words = [int(word) for word in fields["words"]]
    channels, hop, bus_words = words[1:4]
    counts = np.array([x for row in fields["input"] for x in row], np.int32).reshape(-1, channels)
    streams = [_stream(stream) for stream in fields["streams"]]
    if streams[-1].kind != "table":
        raise ValueError("it has no events")
    for stream in streams:
        hops, length = stream.hops.shape
        if hops != len(counts) // hop + 1 or not 0 <= stream.at <= bus_words - length:
            raise ValueError(f"the stream of step {stream.step} does not fit the plan")
    profile = parse_profile(fields["profile"], fields["profile_name"])
    stages = [str(stage) for stage in fields["stages"]]
    if not all(stage.isidentifier() for stage in stages):
        raise ValueError("a stage's name is not one word")
    return Vector(profile, float(fields["rate_hz"]), stages, words, counts, streams)


def _stream(fields: dict[str, Any]) -> Stream:
    rows, width = fields["hops"], int(fields["width"])
    least = TABLE_HEADER_WORDS + width if fields["kind"] == "table" else 0
    hops = np.zeros((len(rows), max(least, *map(len, rows))), np.int32)
    for hop, row in zip(hops, rows, strict=True):
        hop[: len(row)] = row
    return Stream(fields["step"], fields["stage"], fields["kind"], int(fields["at"]), width, hops)
