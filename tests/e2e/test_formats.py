"""What a daemon reads from each format. A node that has only a reference and a flat input estimates
nothing, so its residual is the samples as they were read."""
import json

import numpy as np
import pytest
import scipy.io.wavfile
import yaml

import oracles
import writers
from harness import DASFCTL, FULL, filter_of, read_output, resident_bytes, run

SAMPLES = np.random.default_rng(1).integers(-30000, 30000, size=(240, 3))
REAL = SAMPLES / 64


def reading(network, stream, length):
    network.add(input=network.raw("flat", np.zeros((length, 1))), reference=stream)
    network.settings.update(batch=min(length // 2, 4096), precision="f64")
    return network.write_to("out.csv", signal="residual")


def assert_reads(network, stream, expected):
    path = reading(network, stream, len(expected))
    network.local()
    np.testing.assert_allclose(read_output(path)[1], expected, rtol=1e-12, atol=1e-8)


def saved(network, content, piped=False):
    """Under a name that gives no clue to the format."""
    content = content.encode() if isinstance(content, str) else content
    if piped:
        network.feed(network.fifo("in"), content)
    else:
        (network.folder / "in").write_bytes(content)
    return {"path": "in"}


def read_with_mne(path, **options):
    import mne
    reader = mne.io.read_raw_bdf if path.suffix == ".bdf" else mne.io.read_raw_edf
    return reader(path, stim_channel=None, verbose="error", **options)


def physical(raw):
    """MNE gives volts, and dasf the file's own unit."""
    return raw.get_data().T / raw._raw_extras[0]["units"]


@pytest.mark.parametrize("name", [
    "eeg/S001R03.edf", "eeg/S001R04.edf", "eeg/S088R10.edf", "formats/biosemi73.bdf",
    "formats/status-channel.bdf", "formats/edfplus140.edf", "formats/duplicate-labels.edf"])
def test_edf_and_bdf_recordings_read_as_in_mne(new_network, data, name):
    expected = physical(read_with_mne(data / name))
    for first in range(0, expected.shape[1], 64):
        part = expected[:, first:first + 64]
        channels = list(range(first + 1, first + 1 + part.shape[1]))
        assert_reads(new_network(), {"path": str(data / name), "channels": channels}, part)


@pytest.mark.parametrize("name", ["uneven-rates.edf", "two-second-records.bdf"])
def test_channels_of_different_rates_are_read_apart(new_network, data, name):
    path = data / "formats" / name
    names = read_with_mne(path).ch_names
    for number, own in enumerate(names, 1):
        alone = read_with_mne(path, exclude=[other for other in names if other != own])
        assert_reads(new_network(), {"path": str(path), "channels": [number]}, physical(alone))
    reading(network := new_network(), {"path": str(path)}, 10)
    assert "channels" in (message := network.refusal()) and name in message


@pytest.mark.filterwarnings("ignore:Chunk")
@pytest.mark.parametrize("name", ["array16.wav", "array5-extensible.wav"])
def test_sound_recordings_read_as_in_scipy(network, data, name):
    path = data / "audio" / name
    assert_reads(network, {"path": str(path)}, scipy.io.wavfile.read(path)[1] / 32768)


@pytest.mark.parametrize("version", [4, 5, 6])
def test_openbci_layouts_give_the_same_samples(network, data, version):
    expected = np.loadtxt(data / "devices/openbci-v4.txt", comments="%", delimiter=",",
                          usecols=range(1, 9))
    expected = np.vstack([np.zeros((int(version == 5), 8)), expected])
    path = data / f"devices/openbci-v{version}.txt"
    assert_reads(network, {"path": str(path), "channels": ["2-9"]}, expected)


def test_rounded_timestamps_move_no_sample(network, data):
    path = data / "devices/muse.csv"
    expected = np.loadtxt(path, delimiter=",", skiprows=1)
    network.settings["rate"] = 256
    output = reading(network, {"path": str(path), "time": "timestamps", "channels": ["2-5"]}, 512)
    np.savetxt(network.folder / "flat.csv", expected[:, :2] * [1, 0], "%.3f", ",")
    network.nodes[0]["input"] = {"path": "flat.csv", "time": 1}
    network.local()
    assert np.array_equal(read_output(output)[1], expected[:, 1:5])


def test_init_writes_a_configuration_that_runs_for_every_recording(tmp_path, data):
    """The folder also holds recordings in other formats, which have tests of their own."""
    readable = {".csv", ".txt", ".wav", ".edf", ".bdf", ".npy", ".vhdr"}
    paths = [path for path in sorted(data.glob("*/*")) if path.suffix in readable]
    assert paths
    for path in paths:
        # These have only one channel, or only one at each rate.
        lone = path.parent.name == "speech" or "rates" in path.name or "records" in path.name
        nodes = 1 if lone else 2
        text = run(DASFCTL, "init", path, "--nodes", nodes).stdout
        assert len(yaml.safe_load(text)["nodes"]) == nodes
        (tmp_path / "network.yaml").write_text(text)
        result = run(DASFCTL, "local", "-c", tmp_path / "network.yaml", "--json").stdout
        assert filter_of(json.loads(result)).any()


def test_edf_and_csv_of_one_recording_give_the_same_filter(new_network, data, eeg):
    filters = []
    for name in ("S001R03.csv", "S001R03.edf"):
        stream = {"path": str(data / "eeg" / name)}
        network = new_network()
        network.add(input={**stream, "channels": ["FP1", " fp2"]},
                    reference={**stream, "channels": ["Fpz"]})
        network.add(input={**stream, "channels": ["Af7", "Afz."]})
        network.settings.update(batch=1000, rate=160, highpass=1)
        filters.append(filter_of(network.local()))
    assert np.allclose(*filters, rtol=1e-9) and filters[0].all()


def test_csp_learns_from_annotations(network, data, eeg):
    import mne
    import scipy.linalg
    path = data / "eeg/S001R03.edf"
    classes = np.full(len(eeg.samples), "T0")
    for note in mne.read_annotations(path):
        first = round(160 * note["onset"])
        classes[first:round(160 * (note["onset"] + note["duration"]))] = note["description"]
    one, two = (y.T @ y / len(y) for y in (eeg.filtered[classes == c, :12] for c in ("T1", "T2")))
    for channels in ("1-4", "5-8", "9-12"):
        network.add(input={"path": str(path), "channels": [channels]})
    network.nodes[0]["labels"] = {"path": str(path), "classes": ["T1", "T2"]}
    network.problem["kind"] = "csp"
    network.settings.update(batch="all", reuse=600, tolerance=1e-9, directions=3, highpass=1,
                            precision="f64")
    x, best = filter_of(network.local())[:, 0], scipy.linalg.eigh(one, one + two)[1][:, -1]
    assert oracles.error(x * (x @ best) / (x @ x), best) < 1e-8


def wide(bits):
    return (SAMPLES << (bits - 16)).astype("<i4").view("u1").reshape(-1, 4)[:, :bits // 8].tobytes()


GAPPED = np.vstack([SAMPLES[:120], np.full((80, 3), np.nan), SAMPLES[120:]])
BINARY = {
    "wav8": (writers.wav((SAMPLES // 256 + 128).astype("u1").tobytes(), 3, 8),
             SAMPLES // 256 / 128),
    "wav16-pipe": (writers.wav(wide(16), 3, 16, layout="pipe"), SAMPLES / 32768),
    "wav24-extensible": (writers.wav(wide(24), 3, 24, layout="extensible"), SAMPLES / 32768),
    "wav32-rf64": (writers.wav(wide(32), 3, 32, layout="rf64"), SAMPLES / 32768),
    "wav-float": (writers.wav(REAL.astype("<f4").tobytes(), 3, 32, floats=True), REAL),
    "wav-double": (writers.wav(REAL.tobytes(), 3, 64, floats=True), REAL),
    "edf-unfinished": (writers.edf(SAMPLES, 40, count=-1), SAMPLES),
    "edf-gap": (writers.edf(SAMPLES, 40, [0, 1, 2, 5, 6, 7]), GAPPED),
    "bdf": (writers.edf(SAMPLES, 40, size=3), SAMPLES),
    "npy": (writers.npy(REAL), REAL),
    "npy-big-endian": (writers.npy(SAMPLES.astype(">i2")), SAMPLES),
    "npy-vector": (writers.npy(REAL[:, 0].astype("f4")), REAL[:, :1]),
}


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("name", BINARY)
def test_binary_format(network, name, piped):
    assert_reads(network, saved(network, BINARY[name][0], piped), BINARY[name][1])


def test_npy_in_fortran_order(network):
    assert_reads(network, saved(network, writers.npy(np.asfortranarray(REAL))), REAL)


CLEAN, EUROPEAN = writers.table(REAL), writers.table(REAL, ";", ",", "\r\n")
DIALECTS = {
    "semicolon": writers.table(REAL, ";"),
    "decimal comma": EUROPEAN,
    "quoted decimal comma": writers.table(REAL, ",", ",", cell='"{}"'),
    "tab": writers.table(REAL, "\t", ","),
    "spaces": writers.table(REAL, " ", cell="{:>12}"),
    "padding": writers.table(REAL, cell=" {} ", end="\r"),
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": EUROPEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": EUROPEAN.replace("c1", "µV – 1").encode("cp1252"),
    "comments": "# one, 2\n% two\n" + CLEAN.replace("\n", "\n# more\n", 9),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Recording of 3 May\n\n" + CLEAN,
    "no header": writers.table(REAL, ";", ",", header=False),
    "empty rows": ";;\r\n" + EUROPEAN.replace("\r\n", "\r\n;;\r\n\r\n", 9),
    "text": CLEAN.replace("\n", ',"eyes, open"\n'),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_dialect(network, name):
    assert_reads(network, {**saved(network, DIALECTS[name]), "channels": ["1-3"]}, REAL)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_configuration_in_any_encoding(network, encoding):
    stream = saved(network, CLEAN.replace("c2", "µ"))
    path = reading(network, {**stream, "channels": ["X"]}, len(REAL))
    text = network.save().read_text().replace("- X", "- µ").replace("\n", "\r\n")
    network.path.write_bytes(text.encode(encoding))
    said = run(DASFCTL, "local", "-c", network.path).stderr
    assert ("read as Windows-1252" in said) == (encoding == "cp1252")
    assert np.array_equal(read_output(path)[1], REAL[:, [1]])


@pytest.mark.parametrize("content, keys, words", [
    ("a\n1\n\n2\n", {}, ["in:3", "empty_rows"]),
    ("a;b\n1,5;2\n1.500;3\n", {}, ["in:3", "decimal"]),
    ("Cz.,cz,b\n1,2,3\n", {"channels": ["CZ"]}, ["CZ", "1", "2"]),
    ("a,b\n1,2\n3,4\n5,6\n7\n", {}, ["in:5", "1 cell"]),
    (b"a\n1\n2\n3\n" + b"1" * 5_000_000, {}, ["in:5", "longer"]),
    (writers.npy(REAL).replace(b"(240, 3), }" + b" " * 9, b"(240, 3000000000), }"), {}, ["claims"]),
    (writers.wav(wide(16), 3, 16).replace(b"LIST\3\0\0\0", b"LIST\0\0\0\x7f"), {}, ["byte 36"]),
], ids=["empty line", "two decimal marks", "two names", "ragged", "long line", "absurd npy",
        "absurd wav"])
def test_bad_or_ambiguous_file_names_the_place_and_the_way_out(network, content, keys, words):
    reading(network, {**saved(network, content), **keys}, 1000)
    message = network.refusal()
    assert all(word in message for word in words), message


def test_rates_that_differ_are_refused(network):
    for rate in (8000, 16000):
        (network.folder / f"{rate}.wav").write_bytes(writers.wav(wide(16), 3, 16, rate=rate))
        network.add(input={"path": f"{rate}.wav"})
    network.problem["kind"], network.settings["batch"] = "pca", 100
    assert "16000.wav has 16000 samples a second" in network.refusal()


@pytest.mark.parametrize("name, load", [("out.npy", np.load),
                                        ("out.wav", lambda path: scipy.io.wavfile.read(path)[1])])
def test_output_is_readable_after_a_crash(network, name, load):
    reading(network, {"path": network.fifo("in"), "format": "f64", "width": 3}, 1000)
    network.settings.update(batch=80, rate=8000)
    path = network.write_to(name, signal="residual")
    network.launch()
    network.ctl("start")
    with open(network.folder / "in", "wb", buffering=0) as pipe:
        pipe.write(np.vstack([REAL, REAL[:80]]).tobytes())
        network.await_status(lambda status: status["iteration"] >= 4)
        network.kill("n1")
    written = load(path)
    assert len(written) >= 160 and np.array_equal(written[:240], REAL[:len(written)])


@pytest.mark.optimised
def test_piped_wav_runs_past_4_gib_in_constant_memory(network):
    block = np.random.default_rng(1).normal(size=(2048, 1024)).tobytes()
    blocks = 270 if FULL else 20
    network.add(input={"path": network.fifo("in"), "channels": ["1-2"]})
    network.problem["kind"], network.settings["batch"] = "pca", 2048
    path = network.write_to("out.f32")
    network.launch()
    network.ctl("start")
    with open(network.folder / "in", "wb") as pipe:
        pipe.write(writers.wav(b"", 1024, 64, floats=True, layout="pipe"))
        for number in range(blocks):
            pipe.write(block)
            if number == 9:
                early = resident_bytes(network.daemons["n1"].pid)
    network.ctl("wait")
    assert path.stat().st_size == 4 * 2048 * blocks
    assert resident_bytes(network.daemons["n1"].pid, "VmHWM") < early + (2 << 20)
