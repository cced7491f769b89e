"""What a daemon reads from BrainVision recordings, beside what MNE reads."""
import mne
import numpy as np
import pytest

from eeg_writers import brainvision
from harness import DASFCTL, filter_of, read_output, run
from test_formats import assert_reads, reading

SAMPLES = np.random.default_rng(2).integers(0, 30000, size=(240, 3))
CHANNELS = ["C3,,0.1,µV", r"C\14,Cz,0.5", "Oz,,,"]
SCALED = SAMPLES * [0.1, 0.5, 1]


def save(network, files, name="in", encoding="utf-8", end="\n"):
    header, markers, data = files
    for ending, text in (("vhdr", header), ("vmrk", markers)):
        (network.folder / f"{name}.{ending}").write_bytes(text.replace("\n", end).encode(encoding))
    (network.folder / f"{name}.eeg").write_bytes(data)
    return {"path": f"{name}.vhdr"}


def read_with_mne(path):
    return mne.io.read_raw_brainvision(path, verbose="error")


def in_own_units(raw):
    return raw.get_data().T / [channel["range"] for channel in raw.info["chs"]]


def assert_reads_and_warns(network, stream, expected, words):
    path = reading(network, stream, len(expected))
    assert words in network.ctl("local").stderr
    np.testing.assert_allclose(read_output(path)[1], expected, rtol=1e-12)


def assert_classes(network, labels, signals, classes):
    """The filter of `csp` is that of the same classes from a file of numbers."""
    network.problem.update(kind="csp")
    network.settings.update(batch="all", precision="f64")
    network.add(input=network.raw("y", signals), labels=network.raw("classes", classes))
    expected = filter_of(network.local())
    network.nodes[0]["labels"] = labels
    np.testing.assert_allclose(filter_of(network.local()), expected, rtol=1e-9)


def test_a_real_recording_reads_as_in_mne(network, data):
    path = data / "formats/test.vhdr"
    assert_reads(network, {"path": str(path)}, in_own_units(read_with_mne(path)))


@pytest.mark.parametrize("stored, vectorized", [
    ("<i2", False), ("<i2", True), ("<i4", False), ("<f4", False), ("<f4", True), (",", False)])
def test_each_way_of_storing_reads_as_in_mne(network, stored, vectorized):
    stream = save(network, brainvision(SAMPLES / 4 - 3000, stored, vectorized, CHANNELS))
    assert_reads(network, stream, in_own_units(read_with_mne(network.folder / "in.vhdr")))


@pytest.mark.parametrize("stored, vectorized", [
    (">i2", False), (">i4", True), ("<u2", False), (".", True)])
def test_ways_of_storing_that_mne_lacks(network, stored, vectorized):
    assert_reads(network, save(network, brainvision(SAMPLES, stored, vectorized, CHANNELS)), SCALED)


@pytest.mark.parametrize("encoding, end", [
    ("cp1252", "\r\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_names_match_in_any_code_page(network, encoding, end):
    files = brainvision(SAMPLES, channels=["Stirn ä,,0.1,µV", *CHANNELS[1:]])
    stream = save(network, files, encoding=encoding, end=end)
    assert_reads(network, {**stream, "channels": ["C,4", "Stirn ä"]}, SCALED[:, [1, 0]])


@pytest.mark.parametrize("path", ["in.eeg", "in.vmrk"])
def test_any_of_the_three_files_may_be_named(network, path):
    save(network, brainvision(SAMPLES, channels=CHANNELS))
    assert_reads(network, {"path": path}, SCALED)
    (network.folder / "in.vhdr").unlink()
    assert "BrainVision" in (message := network.refusal("check")) and "in.vhdr" in message


def test_a_data_file_with_a_raw_format_is_read_without_its_header(network):
    save(network, brainvision(SAMPLES, channels=CHANNELS))
    assert_reads(network, {"path": "in.eeg", "format": "s16", "width": 3}, SAMPLES / 32768)


def test_skip_drops_the_first_samples(network):
    assert_reads(network, {**save(network, brainvision(SAMPLES)), "skip": 10}, SAMPLES[10:])


def test_renamed_files_are_found_under_the_name_of_their_header(network):
    stream = save(network, brainvision(SAMPLES, name=r"C:\Vision\old"))
    assert_reads_and_warns(network, stream, SAMPLES, "old.eeg, which is not there")


def test_a_list_may_mix_recordings_with_other_formats(network):
    save(network, brainvision(SAMPLES))
    np.save(network.folder / "more.npy", SAMPLES[::-1])
    assert_reads(network, {"path": ["in.vhdr", "more.npy", "in.vhdr"]},
                 np.vstack([SAMPLES, SAMPLES[::-1], SAMPLES]))


@pytest.mark.parametrize("stored, vectorized, cut, whole", [
    ("<i2", False, 1, 239), ("<i2", True, 9, 235), (".", False, 10, 239)])
def test_a_cut_data_file_gives_its_whole_samples(network, stored, vectorized, cut, whole):
    header, markers, data = brainvision(SAMPLES, stored, vectorized,
                                        common="DataPoints=240\n" * vectorized)
    stream = save(network, (header, markers, data[:-cut]))
    assert_reads_and_warns(network, stream, SAMPLES[:whole], "truncated")


@pytest.mark.parametrize("old, new, words", [
    ("INT_16", "INT_12", "in.vhdr:13: BinaryFormat"),
    ("Channels=3", "Channels=2", "there is a Ch3"),
    ("Channels=3", "Channels=4", "no Ch4"),
    ("c1,,1,", "c1,,1,5,", "resolution"),
    ("=4000", "=4,000", "SamplingInterval"),
    ("DataFormat", "DataType=FREQUENCYDOMAIN\nDataFormat", "TIMEDOMAIN"),
    ("MULTIPLEXED", "VECTORIZED\nDataPoints=200", "DataPoints"),
    ("; A comment", "; A \0 comment", "zero byte"),
    ("=in.eeg", "=gone.dat", "gone.dat")], ids=range(9))
def test_a_header_that_cannot_be_obeyed_is_refused(network, old, new, words):
    header, markers, data = brainvision(SAMPLES)
    reading(network, save(network, (header.replace(old, new), markers, data)), 240)
    assert words in network.refusal("check")


@pytest.mark.parametrize("names", [["S1", "S  2"], ["Stimulus/S  1", "stimulus/S2"]])
def test_markers_give_classes_from_where_mne_has_them(network, names):
    markers = ["New Segment,,1,1,0,20240101120000000000", "Stimulus,S  1,11,1,0",
               "Stimulus,S  3,61,1,0", "Stimulus,S  2,81,40,0", "Stimulus,S  1,151,0,0",
               "Stimulus,S  2,191,1,0"]
    stream = save(network, brainvision(SAMPLES, markers=markers))
    at = np.round(read_with_mne(network.folder / "in.vhdr").annotations.onset * 250).astype(int)
    classes = np.zeros(240)
    classes[at[1]:at[2]] = classes[at[4]:at[5]] = 1
    classes[at[3]:at[3] + 40] = classes[at[5]:] = 2
    assert_classes(network, {**stream, "classes": names}, SAMPLES, classes)


def test_init_finds_the_classes_among_the_markers(network):
    save(network, brainvision(SAMPLES, markers=["Stimulus,S  1,1,1,0", "Stimulus,S  2,141,1,0"]))
    text = run(DASFCTL, "init", network.folder / "in.vhdr", "--task", "classes").stdout
    assert "classes: ['S  1', 'S  2']" in text


def test_check_lists_the_markers_where_a_class_has_none(network):
    stream = save(network, brainvision(SAMPLES, markers=[r"Comment,up\1left,5,1,0"]))
    network.load("{problem: {kind: csp}, run: {batch: all}, nodes: []}")
    network.add(input=stream, labels={**stream, "classes": ["up,left", "down"]})
    assert 'class "down"; there are "up,left"' in network.refusal("check")
    (network.folder / "in.vmrk").unlink()
    assert "MarkerFile in.vmrk" in network.refusal("check")


def test_the_lines_of_a_bare_header_are_not_taken_for_samples(network):
    """It has no comments, no marker file and no units beyond ASCII."""
    samples = SAMPLES[:200, :2] @ [[1, 1], [0, 1]] // 2 - 9000
    header, _, data = brainvision(samples, channels=["C3,,0.1,uV", "C4,,0.1,uV"], name="x")
    lines = [line for line in header.splitlines() if line[:1] not in ";M"]
    (network.folder / "x.vhdr").write_text("\n".join(lines))
    (network.folder / "x.eeg").write_bytes(data)
    network.load("{problem: {kind: pca}, run: {batch: all}, nodes: []}")
    network.add(input={"path": "x.vhdr"})
    expected = np.linalg.eigh(samples.T @ samples)[1][:, -1]
    assert abs(filter_of(network.local())[:, 0] @ expected) == pytest.approx(1, abs=1e-6)
