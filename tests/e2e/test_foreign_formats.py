"""A format that dasf does not read is named, whatever the file's name, and the command in the
message really converts it."""
import bz2
import gzip
import importlib.util
import lzma
import shutil
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
import soundfile

import writers
from harness import run
from test_binary_faults import read
from test_formats import reading, saved

TONES = np.round(np.sin(np.arange(4000)[:, None] * [0.11, 0.23]) * 8000) / 32768
NAMES = ["c1", "c2"]
TABLE = writers.table(TONES).encode()


def need(*names):
    for name in names:
        if not shutil.which(name) and not importlib.util.find_spec(name):
            pytest.skip(f"{name} is not installed")


def sound(kind, subtype=None):
    return lambda path: soundfile.write(path, TONES, 16000, subtype, format=kind)


def with_ffmpeg(*options):
    def write(path):
        need("ffmpeg")
        sound("WAV")(path.with_name("source.wav"))
        run("ffmpeg", "-i", path.with_name("source.wav"), *options, path)
    return write


def fif(path):
    import mne
    raw = mne.io.RawArray(TONES.T, mne.create_info(NAMES, 250., "eeg"), verbose="error")
    raw.save(path.with_name("x_raw.fif"))
    path.with_name("x_raw.fif").rename(path)


def gdf(path):
    need("save2gdf")
    path.with_name("source.edf").write_bytes(writers.edf(TONES * 32768, 250))
    run("save2gdf", "-f=GDF", path.with_name("source.edf"), path.with_name("x.gdf"))
    path.with_name("x.gdf").rename(path)


def eeglab(path):
    places = np.array([(name,) for name in NAMES], dtype=[("labels", object)])
    scipy.io.savemat(path, {"EEG": {"setname": "x", "data": TONES.T * 1e6, "srate": 250.,
                                    "nbchan": 2, "pnts": len(TONES), "trials": 1, "xmin": 0.,
                                    "chanlocs": places, "event": []}}, appendmat=False)


def wfdb(path):
    (TONES * 32768).astype("<i2").tofile(path.with_name("x.dat"))
    path.with_name("x.hea").write_text(f"x 2 250 {len(TONES)}\n" + "".join(
        f"x.dat 16 32768/mV 16 0 0 0 0 {name}\n" for name in NAMES))


def hdf5(path, matlab=False):
    need("h5py")
    import h5py
    with h5py.File(path, "w", userblock_size=512 * matlab) as file:
        file["NAME"] = TONES.T if matlab else TONES
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file" * matlab)


def npz(path):
    with open(path, "wb") as file:
        np.savez(file, NAME=TONES)


def xlsx(path):
    need("openpyxl")
    import openpyxl
    book = openpyxl.Workbook()
    for row in [NAMES, *TONES.tolist()]:
        book.active.append(row)
    book.save(path)


def archive(path):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("table.csv", TABLE)


def zstd(path):
    need("zstd")
    run("zstd", "-o", path, input=TABLE)


# The format's name in the message, its writer, and what its conversion needs.
FORMATS = {
    "flac": ("FLAC", sound("FLAC"), "sox"),
    "ogg": ("Ogg", sound("OGG"), "ffmpeg"),
    "mp3": ("MP3", sound("MP3"), "ffmpeg"),
    "tagged mp3": ("MP3", with_ffmpeg("-f", "mp3"), "ffmpeg"),
    "m4a": ("M4A", with_ffmpeg("-f", "mp4"), "ffmpeg"),
    "webm": ("WebM", with_ffmpeg("-f", "matroska", "-c:a", "flac"), "ffmpeg"),
    "aiff": ("AIFF", sound("AIFF"), "ffmpeg"),
    "aifc": ("AIFF", sound("AIFF", "FLOAT"), "ffmpeg"),
    "au": ("AU", sound("AU"), "ffmpeg"),
    "caf": ("CAF", sound("CAF"), "ffmpeg"),
    "w64": ("Wave64", sound("W64"), "ffmpeg"),
    "sphere": ("SPHERE", sound("NIST"), "ffmpeg"),
    "gdf": ("GDF", gdf, "save2gdf"),
    "fif": ("FIF", fif, "mne"),
    "x.set": ("EEGLAB", eeglab, "mne"),
    "x.hea": ("WFDB", wfdb, "wfdb"),
    "x.dat": ("WFDB", wfdb, "wfdb"),
    "mat": ("MAT", lambda path: scipy.io.savemat(path, {"NAME": TONES}, False), "scipy"),
    "mat 7.3": ("MAT", lambda path: hdf5(path, matlab=True), "h5py"),
    "hdf5": ("HDF5", hdf5, "h5py"),
    "npz": ("NPZ", npz, "numpy"),
    "xlsx": ("xlsx", xlsx, "xlsx2csv"),
    "zip": ("zip", archive, "unzip"),
    "gzip": ("gzip", lambda path: path.write_bytes(gzip.compress(TABLE)), "gzip"),
    "bzip2": ("bzip2", lambda path: path.write_bytes(bz2.compress(TABLE)), "bzip2"),
    "xz": ("xz", lambda path: path.write_bytes(lzma.compress(TABLE)), "xz"),
    "zstd": ("zstd", zstd, "zstd"),
}


def refusal_of(network, name):
    """Writes the file under a misleading name, where the format allows that."""
    path = network.folder / (name if name.startswith("x.") else "Ann's take.csv")
    FORMATS[name][1](path)
    reading(network, {"path": path.name}, 100)
    return network.refusal()


@pytest.mark.parametrize("name", FORMATS)
def test_format_is_named_and_its_conversion_gives_the_samples(new_network, name):
    what, _, tool = FORMATS[name]
    network = new_network()
    message = refusal_of(network, name)
    said, command = message.split("which dasf does not read")
    assert what in said.rsplit(" is ", 1)[1]
    need(tool)
    command = command.split(": ", 1)[1].replace("python3", sys.executable, 1)
    network = new_network()
    run("sh", "-c", command, cwd=network.folder)
    converted, = (path for pattern in ("converted*", "converted/*")
                  for path in network.folder.glob(pattern) if path.is_file())
    samples, _ = read(network, {"path": str(converted)})
    if name in ("ogg", "mp3", "tagged mp3", "m4a"):
        np.testing.assert_allclose(samples[200:].std(axis=0), TONES.std(axis=0), rtol=0.2)
    else:
        scale = 32768 if name == "gdf" else 1
        np.testing.assert_allclose(samples / scale, TONES[:400], atol=1e-6)


@pytest.mark.parametrize("name", ["flac", "mp3", "npz", "gzip", "x.hea", "x.set"])
@pytest.mark.parametrize("keys", [{}, {"format": "csv"}], ids=["detected", "as csv"])
def test_format_is_named_on_a_pipe(network, name, keys):
    FORMATS[name][1](path := network.folder / name)
    reading(network, {**saved(network, path.read_bytes()[:3000], piped=True), **keys}, 100)
    message = network.refusal("local")
    assert FORMATS[name][0] in message and "save it as FILE" in message


def test_foreign_file_is_not_taken_for_raw_samples(network):
    sound("FLAC")(network.folder / "in.s16")
    reading(network, {"path": "in.s16", "width": 2}, 100)
    assert "FLAC" in network.refusal()


@pytest.mark.parametrize("content", [
    b"1,2\n3,4\n" + np.random.default_rng(0).bytes(3000), TONES.astype("<f4").tobytes(),
    np.arange(1, 200, dtype="<i2").tobytes()], ids=["random", "floats", "like UTF-16"])
def test_other_binary_data_is_not_read_as_text(network, content):
    reading(network, saved(network, content), 100)
    assert "is not text" in network.refusal()


@pytest.mark.parametrize("names", ["ID3,ID4", "OggS,PK", "FORM,BZh", "GDF 1,GDF 2"])
def test_table_that_begins_like_a_signature_is_still_read(network, names):
    samples, _ = read(network, saved(network, TABLE.replace(b"c1,c2", names.encode())))
    np.testing.assert_allclose(samples, TONES[:400], atol=1e-8)
