"""Binary recordings as real recorders leave them: with a wrong length, an odd packing or header,
or a cut end. test_formats.py explains how the samples that a daemon has read are seen."""
import json
import os
import struct

import numpy as np
import pytest
import soundfile

import writers
from harness import FULL, filter_of, read_output
from test_formats import REAL, SAMPLES, physical, read_with_mne, reading, saved, wide

LIST = b"LIST\x10\0\0\0INFOISFT\4\0\0\0rec\0"
SOUND = SAMPLES / 32768
both_ways = pytest.mark.parametrize("piped", [False, True], ids=["file", "pipe"])


def read(network, stream):
    """All the samples of a stream, and the warnings that its content caused."""
    path = reading(network, stream, 400)
    network.settings["batch"] = 20
    said = network.ctl("local").stderr.splitlines()
    own = [line for line in said if "warning" in line and "is shorter than" not in line
           and (f" {stream['path']} " in line or f"/{stream['path']} " in line)]
    return read_output(path)[1], "\n".join(own)


def stating(length, data, channels=3, bits=16, after=b""):
    """A WAV file whose header states this length of its data, in bytes."""
    header = writers.wav(b"", channels, bits)[:-4]
    return (header[:4] + struct.pack("<I", (len(header) - 4 + length) % 2**32) + header[8:]
            + struct.pack("<I", length % 2**32) + data + after)


ODD = SAMPLES[:239, :1]
BYTES = (ODD // 256 + 128).astype("u1").tobytes()
TRIPLES = (ODD << 8).astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes()
LENGTHS = {
    "stale": (stating(600, wide(16)), SOUND, "after the 100 samples"),
    "stale inside a frame": (stating(601, wide(16)), SOUND, "after the 100 samples"),
    "stale by one sample": (stating(1434, wide(16)), SOUND, "after the 239 samples"),
    "stale before silence": (stating(600, wide(16)[:600] + bytes(600) + wide(16)[1200:]),
                             SOUND * (np.arange(240) // 100 != 1)[:, None], "after the 100"),
    "stale, then LIST": (stating(600, wide(16), after=LIST), SOUND, "after the 100 samples"),
    "zero": (stating(0, wide(16)), SOUND, ""),
    "zero, then LIST": (stating(0, wide(16), after=LIST), SOUND, ""),
    "zero and cut": (stating(0, wide(16)[:-1]), SOUND[:-1], "partial frame: 5 bytes"),
    "LIST": (stating(1440, wide(16), after=LIST), SOUND, ""),
    "unknown chunk": (stating(1440, wide(16), after=b"_PMX\x08\0\0\0<x></x> "), SOUND, ""),
    "ID3v1 tag": (stating(1440, wide(16), after=b"TAG" + b"title".ljust(125)), SOUND, ""),
    "block filled with zeros": (stating(1440, wide(16), after=bytes(2600)), SOUND, ""),
    "two files in one": (stating(1440, wide(16)) * 2, SOUND, "another WAV file"),
    "pad byte": (stating(239, BYTES, 1, 8, b"\0" + LIST), ODD // 256 / 128, ""),
    "no pad byte": (stating(239, BYTES, 1, 8, LIST), ODD // 256 / 128, ""),
    "pad byte of 8 bits": (stating(0x7ffff000, BYTES, 1, 8, b"\0"), ODD // 256 / 128, ""),
    "pad byte of 24 bits": (stating(0x7ffff000, TRIPLES, 1, 24, b"\0"), ODD / 32768, ""),
    "cut": (stating(1440, wide(16)[:-8]), SOUND[:-2], "promises 240 samples, and it ends after 238")
}


@both_ways
@pytest.mark.parametrize("name", LENGTHS)
def test_wav_is_read_to_the_end_of_its_samples(network, name, piped):
    content, expected, warning = LENGTHS[name]
    samples, said = read(network, saved(network, content, piped))
    np.testing.assert_allclose(samples, expected, atol=1e-8)
    assert warning in said and bool(said) == bool(warning), said


@pytest.mark.optimised
@pytest.mark.skipif(not FULL, reason="it reads 4 GiB; tests/unit/test_wav_length.c stands in")
@pytest.mark.parametrize("bits", [32, 64])
def test_wav_whose_length_has_wrapped_is_read_past_4_gib(network, bits):
    """The file is sparse, and its rows are so wide that they are few."""
    width = 4000
    ends = np.random.default_rng(2).normal(size=(2, 50, width)).astype(f"<f{bits // 8}")
    row_bytes = width * bits // 8
    rows = 2**32 // row_bytes + 20
    header = writers.wav(b"", width, bits, floats=True)[:-4]
    with open(network.folder / "long.wav", "wb") as file:
        file.write(header + struct.pack("<I", rows * row_bytes % 2**32) + ends[0].tobytes())
        file.seek((rows - 100) * row_bytes, os.SEEK_CUR)
        file.write(ends[1].tobytes() + b"cue \x00\x80\0\0" + bytes(0x8000))
    reading(network, {"path": "long.wav", "channels": [width]}, rows + 10)
    path = network.write_to("out.f64", signal="residual")
    network.local()
    (network.folder / "long.wav").unlink()
    samples = np.fromfile(path)
    assert len(samples) == rows
    assert np.array_equal([samples[:50], samples[-50:]], ends[:, :, -1])


def in_words(words, extensible=False):
    """A WAV file that says it has 24 bits in each word of 32."""
    content = bytearray(writers.wav(words.astype("<u4").tobytes(), 3, 32,
                                    layout="extensible" if extensible else "plain"))
    content[38 if extensible else 34] = 24
    return bytes(content)


FINE = np.vstack([np.zeros((30, 3), int), SAMPLES * 256 + SAMPLES % 251])
PACKINGS = {
    "high": (FINE, FINE << 8),
    "high and quiet": (FINE // 512, FINE // 512 << 8),
    "low under a zero": (FINE, FINE & 0xffffff),
    "low under the sign": (FINE, FINE),
    "low and quiet": (FINE // 512, FINE // 512),
}


@pytest.mark.parametrize("extensible, piped", [(False, True), (True, False)])
@pytest.mark.parametrize("name", PACKINGS)
def test_24_bits_in_32_are_found_in_either_end_of_the_word(network, name, extensible, piped):
    values, words = PACKINGS[name]
    samples, said = read(network, saved(network, in_words(words, extensible), piped))
    np.testing.assert_allclose(samples, values / 2**23, rtol=1e-7, atol=1e-12)
    assert not said


def test_16_bits_in_the_low_24_are_known_by_their_missing_signs(network):
    samples, _ = read(network, saved(network, in_words(SAMPLES << 8 & 0xffffff)))
    np.testing.assert_allclose(samples, SOUND, atol=1e-8)


def test_packing_that_changes_stops_the_run(network):
    reading(network, saved(network, in_words(np.vstack([FINE, FINE, FINE << 8]))), 1000)
    assert "24 bits in 4 bytes" in network.refusal()


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_big_endian_wav_reads_as_in_soundfile(network, subtype):
    path = network.folder / "in"
    soundfile.write(path, SOUND, 8000, subtype, "BIG", "WAV")
    assert path.read_bytes().startswith(b"RIFX")
    samples, said = read(network, {"path": "in"})
    np.testing.assert_allclose(samples, soundfile.read(path)[0], atol=1e-8)
    assert not said


CUT = {
    "edf": (writers.edf(SAMPLES, 40)[:-7], {}, SAMPLES[:200], "record 6 of the 6"),
    "edf of unknown length": (writers.edf(SAMPLES, 40, count=-1)[:-7], {}, SAMPLES[:200],
                              "record 6, so only the 5"),
    "bdf": (writers.edf(SAMPLES, 40, size=3)[:-720], {}, SAMPLES[:160], "record 5 of the 6"),
    "npy": (writers.npy(REAL)[:-30], {}, REAL[:238], "ends after 238"),
    "raw": (REAL.tobytes()[:-30], {"format": "f64", "width": 3}, REAL[:238], "`width` is wrong"),
}


@both_ways
@pytest.mark.parametrize("name", CUT)
def test_recorder_that_died_leaves_its_whole_samples_and_a_warning(network, name, piped):
    content, keys, expected, warning = CUT[name]
    samples, said = read(network, {**saved(network, content, piped), **keys})
    assert np.array_equal(samples, expected) and said.count(warning) == 1, said


def test_warning_of_a_cut_file_reaches_check_and_status_from_the_middle_of_a_list(network):
    for name, cut in ("a.edf", 7), ("b.edf", 0):
        content = writers.edf(SAMPLES, 40)
        (network.folder / name).write_bytes(content[:len(content) - cut])
    network.add(input={"path": ["a.edf", "b.edf"]})
    network.problem["kind"], network.settings["batch"] = "pca", "all"
    done = network.ctl("check")
    assert "a.edf is truncated" in done.stdout + done.stderr
    network.launch()
    network.ctl("start")
    network.await_status(lambda status: "a.edf is truncated" in json.dumps(status))


@pytest.mark.parametrize("order, piped", [("C", False), ("F", False), ("F", True)])
def test_transpose_reads_an_array_of_channels_by_samples(network, order, piped):
    stream = saved(network, writers.npy(np.array(REAL.T, order=order)), piped)
    samples, said = read(network, {**stream, "transpose": True})
    assert np.array_equal(samples, REAL) and not said


def test_cut_array_that_is_stored_by_channel_gives_the_samples_that_all_channels_have(network):
    stream = saved(network, writers.npy(REAL.T.copy())[:-30])
    samples, said = read(network, {**stream, "transpose": True})
    assert np.array_equal(samples, REAL[:236]) and "ends after 236" in said


@pytest.mark.parametrize("content, keys, piped, words", [
    (writers.npy(REAL.T.copy()), {"transpose": True}, True, "ascontiguousarray(x.T)"),
    (writers.npy(np.zeros((2, 100000), "i1")), {}, False, "set `transpose: true`"),
    (writers.npy(np.zeros((2, 5000), "i1")), {}, False, "set `transpose: true`"),
    (writers.table(REAL), {"transpose": True}, False, "`transpose` is for NPY"),
    (REAL.tobytes(), {"transpose": True, "format": "f64", "width": 3}, False, "is for NPY"),
    (writers.edf(SAMPLES, 40), {"format": "wav"}, False, "remove `format`"),
    (writers.npy(REAL), {"format": "edf"}, False, "remove `format`"),
    (writers.edf(SAMPLES, 40), {"format": "csv"}, False, "not text but edf; remove `format`"),
    (writers.edf(SAMPLES, 40)[:1100], {}, False, "truncated"),
    (writers.annotations([(0, 1, "T1")]), {}, False, "only annotations"),
], ids=range(10))
def test_file_that_cannot_be_read_so_is_refused_with_the_way_out(network, content, keys, piped,
                                                                 words):
    reading(network, {**saved(network, content, piped), **keys}, 100)
    assert words in network.refusal()


@pytest.mark.parametrize("name, size, version", [
    ("in", 2, b"20200101"), ("in", 2, b" " * 8),
    ("in", 3, b" BIOSEMI"), ("in.bdf", 3, b"1.0     ")])
def test_edf_with_an_odd_version_field_is_read(network, name, size, version):
    (network.folder / name).write_bytes(version + writers.edf(SAMPLES, 40, size=size)[8:])
    assert np.array_equal(read(network, {"path": name})[0], SAMPLES)


def with_units(*units):
    return writers.edf(SAMPLES, 40).replace(b"\xb5V      " * 3, b"".join(u.ljust(8) for u in units))


@pytest.mark.parametrize("files, channels, warning", [
    ([with_units(b"", b"uV", b"mV")], ["1-3"], "channel c2 is in uV and channel c3 in mV"),
    ([with_units(b"uV", b"\xb5V", b"mV")], ["1-2"], None),
    ([with_units(b"uV", b"uV", b"uV"), with_units(b"mV", b"mV", b"mV")], ["1-3"], "in mV in"),
], ids=["in a file", "same unit", "between files"])
def test_units_that_differ_are_warned_of(network, files, channels, warning):
    for number, content in enumerate(files):
        (network.folder / f"{number}.edf").write_bytes(content)
    network.add(input={"path": [f"{n}.edf" for n in range(len(files))], "channels": channels})
    network.problem["kind"], network.settings["batch"] = "pca", "all"
    for command in "check", "local":
        done = network.ctl(command)
        said = done.stdout + done.stderr
        assert warning in said if warning else "not converted" not in said


def assert_learns_from(network, signals, classes):
    """The run gives the max-SNR filter of these classes. Returns what it printed on stderr."""
    import scipy.linalg
    network.problem["kind"] = "max-snr"
    network.settings.update(batch="all", precision="f64")
    done = network.ctl("local", "--json")
    one, two = (y.T @ y / len(y) for y in (signals[classes == c] for c in (1, 2)))
    best = scipy.linalg.eigh(one, two)[1][:, -1]
    found = filter_of(json.loads(done.stdout))[:, 0]
    np.testing.assert_allclose(found * np.sign(found @ best), best, rtol=1e-6)
    return done.stderr


@pytest.mark.parametrize("classes", [None, [1, 2], [0x1c0001, 0x1c0002]])
def test_triggers_are_the_low_16_bits_of_status(network, classes):
    codes = np.arange(240) // 30 % 3
    flags = np.random.default_rng(3).choice([0x1c, 0x1d, 0x9c, 0], 240) << 16
    content = writers.edf(np.column_stack([SAMPLES, codes | flags]), 40, size=3)
    saved(network, content.replace(b"c4    ", b"Status"))
    network.add(input={"path": "in", "channels": ["1-3"]},
                labels={"path": "in", "channels": ["Status"]})
    if classes:
        network.nodes[0]["labels"]["classes"] = classes
    assert_learns_from(network, SAMPLES, codes)


def test_triggers_of_a_real_status_channel_are_those_of_mne(network, data):
    """This file also gives the channel a gain, which does not apply to its bits."""
    import mne
    path = data / "formats/status-channel.bdf"
    codes = mne.io.read_raw_bdf(path, verbose="error").get_data("Status")[0].astype(int) & 0xffff
    assert (codes == 1).any()
    network.add(input={"path": str(path), "channels": ["1-3"]},
                labels={"path": str(path), "channels": ["Status"], "classes": [1, 0]})
    assert_learns_from(network, physical(read_with_mne(path))[:, :3],
                       np.select([codes == 1, codes == 0], [1, 2]))


def by_seconds(*classes):
    return np.repeat(classes, 40)


@pytest.mark.parametrize("piped", [None, "labels", "input"])
def test_file_of_annotations_only_gives_classes_at_the_rate_of_the_input(network, piped):
    import mne
    notes = [(4, 1.5, "Sleep stage W"), (0, 1, "Sleep stage W"), (1, 2, "Sleep stage 2"),
             (3, 1, "Movement time")]
    (network.folder / "notes.edf").write_bytes(writers.annotations(notes))
    classes = np.zeros(240)
    for note in mne.read_annotations(network.folder / "notes.edf"):
        span = slice(round(40 * note["onset"]), round(40 * (note["onset"] + note["duration"])))
        classes[span] = {"Sleep stage W": 1, "Sleep stage 2": 2}.get(note["description"], 0)
    files = {"input": writers.edf(SAMPLES, 40), "labels": writers.annotations(notes)}
    for name, content in files.items():
        if name == piped:
            network.feed(network.fifo(name), content)
        else:
            (network.folder / name).write_bytes(content)
    network.add(input={"path": "input"},
                labels={"path": "labels", "classes": ["Sleep stage W", "Sleep stage 2"]})
    assert "shorter" not in assert_learns_from(network, SAMPLES, classes)


@pytest.mark.parametrize("until, classes", [(None, (1, 1, 1, 2, 2, 2)), ("R7", (1, 0, 0, 2, 2, 2))])
def test_markers_of_brainvision_end_a_class_as_annotations_do(network, until, classes):
    SAMPLES.astype("<i2").tofile(network.folder / "x.eeg")
    (network.folder / "x.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=x.eeg\n"
        "MarkerFile=x.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\n"
        "SamplingInterval=25000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        "Ch1=a,,1\nCh2=b,,1\nCh3=c,,1\n")
    (network.folder / "x.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=Stimulus,S  1,1,1,0\nMk2=Response,R  7,41,1,0\nMk3=Stimulus,S  2,121,1,0\n")
    labels = {"path": "x.vhdr", "classes": ["S1", "S2"], **({"until": until} if until else {})}
    network.add(input={"path": "x.vhdr"}, labels=labels)
    said = assert_learns_from(network, SAMPLES, by_seconds(*classes))
    assert ('"R  7" at 1 s' in said) == (until is None)


def test_annotations_beside_an_input_without_a_rate_need_the_rate_of_the_run(network):
    saved(network, writers.annotations([(0, 2, "a"), (2, 3, "b")]))
    network.add(input=network.raw("y", SAMPLES), labels={"path": "in", "classes": ["a", "b"]})
    network.problem["kind"], network.settings["batch"] = "max-snr", "all"
    assert "set run.rate" in network.refusal()
    network.settings["rate"] = 40
    assert_learns_from(network, SAMPLES, by_seconds(1, 1, 2, 2, 2, 0))


@pytest.mark.parametrize("others, until, classes, warning", [
    ([(1, 0, "electrode fixed")], None, (1, 1, 1, 2, 2, 2), '"electrode fixed" at 1 s is taken'),
    ([(1, .5, "blink"), (4, .5, "blink")], None, (1, 1, 1, 2, 2, 2), "does not end it"),
    ([(1, 0, "T0"), (5, 0, "Rest")], None, (1, 0, 0, 2, 2, 0), None),
    ([(1, 0, "feet"), (5, 0, "feet")], None, (1, 0, 0, 2, 2, 0), '"feet" at 1 s is taken to end'),
    ([(1, 0, "cue"), (2, 0, "over"), (4, 0, "cue")], ["over"], (1, 1, 0, 2, 2, 2), None),
    ([(1, 0, "T0")], ["T1", "T2"], (1, 1, 1, 2, 2, 2), None),
], ids=["note", "artefact", "rest", "third class", "until", "until the next class"])
def test_class_without_a_duration_is_ended_by_a_state_and_not_by_a_note(network, others, until,
                                                                        classes, warning):
    saved(network, writers.annotations([(0, 0, "T1"), (3, 0, "T2"), *others]))
    network.add(input=network.raw("y", SAMPLES), labels={"path": "in", "classes": ["T1", "T2"]})
    network.settings["rate"] = 40
    if until:
        network.nodes[0]["labels"]["until"] = until
    said = assert_learns_from(network, SAMPLES, by_seconds(*classes))
    assert warning in said if warning else "no duration" not in said
