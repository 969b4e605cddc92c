"""Each binary format, written by its library and read back."""

import av
import edfio
import numpy as np
import openpyxl
import pytest
import soundfile
import wfdb
from PIL import Image

from microbeat.errors import InputError
from microbeat.readers import downsample, read
from microbeat.reference.camera import frame_sums

COUNTS = np.random.default_rng(0).integers(-2000, 2000, (1000, 2)).astype(np.int16)
FRAMES = np.random.default_rng(0).integers(0, 256, (40, 16, 24), np.uint8)


@pytest.fixture
def record(tmp_path):
    counts = COUNTS.copy()
    counts[500] = -32768  # WFDB's mark for an invalid sample
    units = {"units": ["mV"] * 2, "fmt": ["16"] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2}
    wfdb.wrsamp("r", 360, sig_name=["RESP", "II"], d_signal=counts, write_dir=tmp_path, **units)
    return tmp_path / "r"


@pytest.mark.parametrize("suffix", [".hea", ".dat", ""])
def test_wfdb(record, suffix):
    recording = read(record.with_suffix(suffix), profile="ecg")
    assert (recording.rate_hz, recording.columns) == (360, ("II",))
    wanted = np.where(np.arange(1000) == 500, np.nan, COUNTS[:, 1])
    np.testing.assert_array_equal(recording.samples[:, 0], wanted)
    assert str(record.with_suffix(".dat")) in recording.files


def test_wfdb_without_its_signal_file(record):
    record.with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"r\.dat is not beside it"):
        read(record)


def write_edf(path, is_bdf=False):
    file, signal = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    span = {"physical_range": (-2048, 2047), "digital_range": (-2048, 2047)}
    signals = [
        signal(COUNTS[:100, 0].astype(float), 25, label="Resp", **span),
        signal(COUNTS[:, 1].astype(float), 250, label="ECG", **span),
    ]
    file(signals, annotations=[edfio.EdfAnnotation(1, None, "note")]).write(path)
    return path


@pytest.mark.parametrize("is_bdf", [False, True])
def test_edf_and_bdf(tmp_path, is_bdf):
    path = write_edf(tmp_path / "night.rec", is_bdf)
    recording = read(path, profile="ecg")
    assert recording.rate_hz == 250
    np.testing.assert_array_equal(recording.samples[:, 0], COUNTS[:, 1])
    assert read(path, columns="resp").rate_hz == 25
    with pytest.raises(InputError, match="differ in rate"):
        read(path, columns="1,2")


def test_an_interrupted_edf_has_a_gap(tmp_path):
    path = write_edf(tmp_path / "night.edf")
    path.write_bytes(
        path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+5\x14\x14")
    )
    samples = read(path, columns="ECG").samples[:, 0]
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(750, 1250))
    np.testing.assert_array_equal(samples[1250:], COUNTS[750:, 1])


def test_a_slow_wav_keeps_its_counts(tmp_path):
    soundfile.write(tmp_path / "a.wav", COUNTS, 500)
    recording = read(tmp_path / "a.wav")
    assert recording.rate_hz == 500
    np.testing.assert_array_equal(recording.samples, COUNTS)


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_a_sound_card_is_brought_down_without_delay_or_aliasing(tmp_path, monkeypatch, subtype):
    monkeypatch.setattr(downsample, "_BLOCK_SAMPLES", 10_000)
    phase = 2 * np.pi * np.arange(60_000) / 48_000
    left = 0.4 * np.sin(7 * phase) + 0.4 * np.sin(3007 * phase)
    soundfile.write(tmp_path / "a.wav", np.column_stack([left, 0 * left]), 48_000, subtype)
    recording = read(tmp_path / "a.wav")
    assert (recording.rate_hz, recording.columns) == (1000, ("1",))
    assert "low-passed and brought down to 1000 Hz" in recording.notes
    wave = recording.samples[20:-20, 0]
    np.testing.assert_allclose(wave / wave.max(), np.sin(7 * phase[::48])[20:-20], atol=0.005)


def test_npy_with_and_without_a_clock(tmp_path):
    np.save(tmp_path / "a.npy", COUNTS)
    np.testing.assert_array_equal(read(tmp_path / "a.npy", rate_hz=100).samples, COUNTS)
    np.save(tmp_path / "a.npy", COUNTS.T)
    np.testing.assert_array_equal(read(tmp_path / "a.npy", rate_hz=100).samples, COUNTS)
    np.save(tmp_path / "b.npy", np.column_stack([np.arange(1000) / 125, COUNTS]))
    assert read(tmp_path / "b.npy").rate_hz == 125


def test_npz_keeps_reference_waves_apart(tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, signal=COUNTS, channels=["l", "r"], rate_hz=172.16, ecg=-COUNTS[:, 0], beats=[1])
    recording = read(path)
    assert (recording.rate_hz, recording.columns) == (172.16, ("l", "r"))
    np.testing.assert_array_equal(read(path, profile="ecg").samples[:, 0], -COUNTS[:, 0])


def test_npz_of_named_series(tmp_path):
    np.savez(tmp_path / "a.npz", time=np.arange(1000) / 50, ppg=COUNTS[:, 0])
    recording = read(tmp_path / "a.npz")
    assert (recording.rate_hz, recording.columns) == (50, ("ppg",))


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.zeros((4, 4, 4)), "frames are uint8"),
        (np.zeros(0), "holds no series"),
        (np.zeros(9, complex), "not real numbers"),
        (np.array([{}, {}]), "Python objects"),
    ],
)
def test_wrong_arrays(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.npy", rate_hz=100)


def test_xlsx_takes_the_longest_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 1])
    sheet = book.create_sheet("Data")
    for row in (["Chair test"], [], ["Time (s)", "Piezo"]):
        sheet.append(row)
    for index, count in enumerate(COUNTS[:200, 0].tolist()):
        sheet.append([index / 100, None if index == 70 else count])
    book.save(tmp_path / "a.xlsx")
    recording = read(tmp_path / "a.xlsx")
    assert (recording.rate_hz, recording.columns) == (100, ("Piezo",))
    wanted = np.where(np.arange(200) == 70, np.nan, COUNTS[:200, 0])
    np.testing.assert_array_equal(recording.samples[:, 0], wanted)


def write_video(path, numbers, codec="ffv1", container=None):
    with av.open(str(path), "w", format=container) as video:
        stream = video.add_stream(codec, rate=50)
        stream.height, stream.width, stream.pix_fmt = *FRAMES.shape[1:], "gray"
        for number in numbers:
            frame = av.VideoFrame.from_ndarray(FRAMES[number], format="gray")
            frame.pts = number
            video.mux(stream.encode(frame))
        video.mux(stream.encode())
    return path


@pytest.mark.parametrize("name", ["a.mkv", "a.avi"])
def test_video(tmp_path, name):
    recording = read(write_video(tmp_path / name, range(40)))
    assert recording.rate_hz == 50
    np.testing.assert_array_equal(recording.samples, FRAMES)


def test_a_codec_that_can_erase_the_heartbeat_gets_a_warning(tmp_path):
    with av.open(str(tmp_path / "a.avi"), "w") as video:
        stream = video.add_stream("mpeg4", rate=50)
        stream.height = stream.width = 16
        for pixels in FRAMES:
            video.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="gray")))
        video.mux(stream.encode())
    assert "warning: mpeg4 compression" in " ".join(read(tmp_path / "a.avi").notes)
    assert "warning" not in " ".join(read(write_video(tmp_path / "b.avi", range(9))).notes)


def write_tiff(path, frames):
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest)
    return path


def test_a_tiff_stack(tmp_path):
    recording = read(write_tiff(tmp_path / "a.tif", FRAMES), rate_hz=50)
    np.testing.assert_array_equal(recording.samples, FRAMES)


@pytest.mark.parametrize(
    ("frames", "cause"), [(FRAMES[:1], "single image"), (FRAMES.astype(np.uint16), "8 bits")]
)
def test_wrong_tiffs(tmp_path, frames, cause):
    with pytest.raises(InputError, match=cause):
        read(write_tiff(tmp_path / "a.tif", frames), rate_hz=50)


def test_frames_need_a_camera_profile(tmp_path):
    with pytest.raises(InputError, match="camera frames, which profile ecg cannot take"):
        read(write_video(tmp_path / "a.mkv", range(9)), profile="ecg")


def test_dropped_frames_are_a_gap(tmp_path):
    recording = read(write_video(tmp_path / "a.mkv", [*range(20), *range(25, 40)]))
    assert np.flatnonzero(np.isnan(recording.samples[:, 0])).tolist() == list(range(20, 26))
    np.testing.assert_array_equal(recording.samples[26:, 0], frame_sums(FRAMES, 50)[26:, 0])


def test_images_are_taken_in_numeric_order(tmp_path):
    write_video(tmp_path / "frame%d.png", range(12), "png", "image2")
    np.testing.assert_array_equal(read(tmp_path, rate_hz=50).samples, FRAMES[:12])
    with pytest.raises(InputError, match="give --rate"):
        read(tmp_path)


def test_large_frames_give_the_sums_of_the_whole_stack(tmp_path):
    stack = np.random.default_rng(1).integers(0, 256, (5, 200, 300), np.uint8)
    np.savez(tmp_path / "a.npz", frames=stack, fps=30)
    samples = read(tmp_path / "a.npz").samples
    assert samples.size < stack.size / 3
    np.testing.assert_array_equal(frame_sums(samples, 30), frame_sums(stack, 30))


@pytest.mark.parametrize(
    "start",
    [b"RIFF\0\0\0\0WAVE", b"PK\x03\x04", b"\x93NUMPY", b"0       ", b"\x1aE\xdf\xa3", b"\x1f\x8b"],
)
def test_a_damaged_file_gets_one_line(read_text, start):
    with pytest.raises(InputError, match=r"\A[^\n]*log.txt: it [^\n]*\Z"):
        read_text(start + b"x" * 400, rate_hz=100)
