"""MATLAB, HDF5 and AcqKnowledge files, written here from synthetic samples."""

import struct
import tracemalloc

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from microbeat.errors import InputError
from microbeat.readers import opened, read

COUNTS = np.random.default_rng(0).integers(-2000, 2000, (5000, 2)).astype(float)
ECG, BELT = COUNTS.T
MATLAB = {
    "a row and fs": {"ecg": ECG[None], "fs": 250},
    "times": {"x": ECG[:, None], "t": np.arange(5000)[:, None] / 250},
    "a struct": {"rec": {"ecg": ECG, "resp": BELT, "SamplingRate": 250, "subject": "A"}},
    "a rate for each": {"ecg": ECG, "fs_ecg": 250, "resp": BELT[:500], "fs_resp": 25},
    "beat times beside": {"x": ECG, "peaks": np.arange(20.0), "Fs": 250, "heart_rate": 72},
    "cells of names": {"data": COUNTS.T, "labels": np.array(["ECG", "Belt"], object), "dt": 0.004},
    "AcqKnowledge": {"data": COUNTS, "labels": ["ECG ", "Belt"], "isi": 4, "isi_units": "ms"},
    "LabChart": {
        "data": np.r_[BELT[:1000], ECG],
        "titles": ["Belt", "ECG "],
        "datastart": [[1.0], [1001]],
        "dataend": [[1000.0], [6000]],
        "samplerate": [[50.0], [250]],
    },
}


@pytest.mark.parametrize("shape", MATLAB)
def test_matlab(tmp_path, monkeypatch, shape):
    monkeypatch.setattr("microbeat.readers.matlab._LARGE_BYTES", 9000)
    savemat(tmp_path / "a.mat", MATLAB[shape], do_compression=True)
    recording = read(tmp_path / "a.mat", profile="ecg")
    assert recording.rate_hz == 250
    np.testing.assert_array_equal(recording.samples, ECG[:, None])


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_a_large_matlab_array_is_left_on_disk(tmp_path, options):
    long = np.tile(COUNTS, (100, 1))
    savemat(tmp_path / "a.mat", {"x": long, "fs": 250}, **options)
    tracemalloc.start()
    with opened(tmp_path / "a.mat", None) as file:
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        np.testing.assert_array_equal(file.recording(None, None).samples, long)
    assert peak_bytes < long.nbytes / 4


def test_pickled_objects_beside_the_samples_are_left_out(tmp_path):
    np.savez(tmp_path / "a.npz", ecg=ECG, fs=250, about={"subject": 1})
    assert "left out about: pickled objects are not loaded" in read(tmp_path / "a.npz").notes


def test_matlab_4(tmp_path):
    savemat(tmp_path / "a.dat", MATLAB["a row and fs"], format="4")
    recording = read(tmp_path / "a.dat")
    assert (recording.rate_hz, recording.columns) == (250, ("ecg",))


def test_one_rate_is_not_taken_for_a_much_shorter_array(tmp_path):
    savemat(tmp_path / "a.mat", {"ecg": ECG, "resp": BELT[:1000], "fs": 250})
    with pytest.raises(InputError, match="give --rate"):
        read(tmp_path / "a.mat", profile="breath")


def test_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["rec/data"], file["rec/fs"] = COUNTS.T, [[250.0]]
        for name in ("ECG", "Belt"):
            file[f"#refs#/{name}"] = np.array([[ord(letter)] for letter in name], np.uint16)
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        references = [[file["#refs#/ECG"].ref], [file["#refs#/Belt"].ref]]
        file.create_dataset("rec/labels", data=references, dtype=h5py.ref_dtype)
    with open(tmp_path / "a.mat", "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    recording = read(tmp_path / "a.mat")
    assert (recording.rate_hz, recording.columns) == (250, ("ECG", "Belt"))
    np.testing.assert_array_equal(recording.samples, COUNTS)


def test_hdf5_takes_the_rate_of_the_nearest_group(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for device, rate_hz, sensor, values in (("a", 250, "ECG", ECG), ("b", 50, "RIP", BELT)):
            file[f"{device}/raw/channel_1"] = values[:, None]
            file[f"{device}/raw/channel_1"].attrs["sensor"] = sensor
            file[f"{device}/support/mean"] = values[::10]
            file[device].attrs["sampling rate"] = rate_hz
    assert read(tmp_path / "a.h5", profile="ecg").rate_hz == 250
    recording = read(tmp_path / "a.h5", profile="breath")
    assert (recording.rate_hz, recording.columns) == (50, ("b/raw/channel_1 (RIP)",))


def test_a_counter_that_sticks_does_not_overrule_the_stated_rate(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["nSeq"], file["x"], file.attrs["fs"] = np.minimum(np.arange(5000), 2047), ECG, 250
    recording = read(tmp_path / "a.h5")
    assert (recording.rate_hz, recording.columns) == (250, ("x",))


def test_hdf5_with_named_fields(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["log"] = np.rec.fromarrays([np.arange(5000) * 4, ECG], names="time_ms,ecg")
    recording = read(tmp_path / "a.h5")
    assert (recording.rate_hz, recording.columns) == (250, ("ecg",))


def test_hdf5_does_not_follow_references_to_other_files(tmp_path):
    (tmp_path / "other").write_bytes(ECG.tobytes())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (5000,), "f8", external=[(str(tmp_path / "other"), 0, 40_000)])
    with pytest.raises(InputError, match="no series of samples"):
        read(tmp_path / "a.h5", rate_hz=250)


def test_acqknowledge(tmp_path):
    """Version 3.5's layout: headers for the graph and each channel, then the samples in turn."""
    parts = [struct.pack("<hiihhhd", 0, 35, 322, 2, 0, 0, 4.0).ljust(322, b"\0")]
    for number, name in enumerate((b"ECG100C", b"RSP100C"), 1):
        start = struct.pack("<ih40s", 132, number, name).ljust(88, b"\0")
        parts.append((start + struct.pack("<iddh", len(COUNTS), 0.5, 0, number)).ljust(132, b"\0"))
    parts += [struct.pack("<6h", 4, 0, 2, 2, 2, 2), COUNTS.astype("<i2").tobytes(), bytes(8)]
    (tmp_path / "a.acq").write_bytes(b"".join(parts))
    recording = read(tmp_path / "a.acq", profile="breath")
    assert (recording.rate_hz, recording.columns) == (250, ("RSP100C",))
    np.testing.assert_array_equal(recording.samples[:, 0], BELT)
