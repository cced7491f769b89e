"""What a daemon reads from XDF files, and at which times, beside what pyxdf reads."""
import sys

import numpy as np
import pytest
import yaml

from eeg_writers import BOUNDARY, CHANNEL_FORMATS, XDF_START, XdfStream
from harness import DASFCTL, ROOT, filter_of, run

sys.path.append(str(ROOT / "build/oracles"))

PCA = "{problem: {kind: pca}, run: {batch: all}, nodes: []}"
SAMPLES = np.random.default_rng(3).integers(-120, 120, size=(600, 2))
TIMES = 500 + np.arange(600) / 100


@pytest.fixture
def load():
    """Gives pyxdf's samples and times of each stream, by its name."""
    pyxdf = pytest.importorskip("pyxdf", reason="pyxdf is not in build/oracles")
    return lambda path: {stream["info"]["name"][0]: (stream["time_series"], stream["time_stamps"])
                         for stream in pyxdf.load_xdf(path)[0]}


def save(network, *parts):
    (network.folder / "in.xdf").write_bytes(XDF_START + b"".join(parts))
    return network.folder / "in.xdf"


def read(network, length=600, **stream):
    """The times, the rows and the warnings of a run whose residual is the stream as it was read."""
    network.add(input=network.raw("flat", np.zeros((length, 1))),
                reference={"path": "in.xdf", **stream})
    network.settings.update(batch=length // 2, precision="f64")
    path = network.write_to("out.csv", signal="residual", columns=["time"])
    warnings = network.ctl("local").stderr
    table = np.genfromtxt(path, delimiter=",", skip_header=1, ndmin=2)
    return table[:, -1], table[:, 1:-1], warnings


def present(rows):
    return np.isfinite(rows[:, 0])


@pytest.mark.parametrize("name, stream", [
    ("minimal", "SendDataC"), ("empty_streams", "Data stream: test stream 0 counter"),
    ("clock_resets", "BioSemi")])
def test_the_example_files_read_as_in_pyxdf(network, data, load, name, stream):
    path = data / f"formats/{name}.xdf"
    samples, stamps = load(path)[stream]
    times, rows, _ = read(network, 2 * len(samples), path=str(path))
    np.testing.assert_allclose(rows[present(rows)], samples, rtol=1e-8)
    assert np.abs(times[present(rows)] - stamps).max() < np.median(np.diff(stamps))


@pytest.mark.parametrize("form", CHANNEL_FORMATS)
def test_each_channel_format_reads_with_most_stamps_left_out(network, load, form):
    stream = XdfStream(7, "eeg", 2, form=form, labels=["C3", "A &amp; B"])
    samples, stamps = load(save(network, stream.whole(SAMPLES, TIMES, every_stamp=False)))["eeg"]
    times, rows, _ = read(network, channels=["A & B", "C3"])
    assert np.array_equal(rows, samples[:, ::-1]) and np.array_equal(samples, SAMPLES)
    np.testing.assert_allclose(times, stamps, atol=1e-5, rtol=0)


def test_a_reset_clock_and_a_wild_offset_give_the_times_of_pyxdf(network, load):
    stream, true = XdfStream(1, "eeg", 2, rate=10), 100 + np.arange(600) / 10
    true[300:] += 60
    measured = np.r_[100:131:3, 190:221:3].astype(float)
    offsets = np.where(measured < 135, -7000, 90) + 1e-4 * np.sin(measured)
    offsets[1] += 0.005
    path = save(network, stream.whole(SAMPLES, true - np.where(true < 135, -7000, 90)),
                stream.offsets(measured - offsets.round(-1), offsets))
    times, rows, _ = read(network, 1200)
    assert np.array_equal(rows[present(rows)], SAMPLES)
    np.testing.assert_allclose(times[present(rows)], load(path)["eeg"][1], atol=1e-4, rtol=0)
    np.testing.assert_allclose(times[present(rows)], true, atol=1e-3, rtol=0)


def test_a_short_loss_of_samples_is_a_gap_and_moves_no_others(network):
    kept = np.r_[0:200, 220:600]
    jitter = np.random.default_rng(0).uniform(-0.01, 0.01, 600)
    save(network, XdfStream(1, "eeg", 2).whole(SAMPLES[kept], (TIMES + jitter)[kept]))
    _, rows, _ = read(network)
    assert np.array_equal(np.flatnonzero(present(rows)), kept)
    assert np.array_equal(rows[kept], SAMPLES[kept])


def two_senders_and_markers(form="string", markers=("left", "rest", "right", "left")):
    """The second sender starts 37 samples late, on another clock, with stamps that jitter."""
    a, b = XdfStream(1, "A"), XdfStream(2, "B")
    events = XdfStream(3, "Events", rate=0, form=form)
    jitter = np.random.default_rng(1).normal(0, 0.004, 563)
    return [a.whole(SAMPLES[:, :1], TIMES),
            XdfStream(4, "Motion", rate=5).whole([1, 2], [501, 501.2]),
            b.whole(SAMPLES[37:].sum(axis=1), TIMES[37:] + 3000 + jitter),
            b.offsets([3500, 3505], [-3000, -3000]), XdfStream(5, "Unused").header,
            events.whole(markers, TIMES[[20, 150, 300, 480]] + 0.003 - 40),
            events.offsets([460], [40])]


@pytest.mark.parametrize("form, markers, names", [
    ("string", ["left", "rest", "right\n", "left"], ["left", "right"]),
    ("int32", [11, 10, 12, 11], [11, 12])])
def test_streams_on_two_nodes_are_aligned_with_their_markers(new_network, form, markers, names):
    signals, classes = np.c_[SAMPLES[:, 0], SAMPLES.sum(axis=1)][37:], np.zeros(600)
    classes[20:150] = classes[480:] = 1
    classes[300:480] = 2
    plain, network = new_network(), new_network()
    plain.spread(signals, [1, 1]).nodes[1]["labels"] = plain.raw("classes", classes[37:])
    save(network, *two_senders_and_markers(form, markers))
    network.add(input={"path": "in.xdf", "stream": "A"})
    network.add(input={"path": "in.xdf", "stream": "b"},
                labels={"path": "in.xdf", "classes": names})
    for each in plain, network:
        each.problem.update(kind="csp")
        each.settings.update(batch="all", reuse=6, precision="f64")
    np.testing.assert_allclose(filter_of(network.local()), filter_of(plain.local()), rtol=1e-9)
    assert "shorter" not in network.ctl("check").stderr


@pytest.mark.parametrize("keys, words", [
    ({}, 'name one with `stream`. It has 1 "A" (1 channel at 100 Hz), 2 "Motion"'),
    ({"stream": "C"}, 'no stream "C". It has 1 "A"'),
    ({"stream": "Unused"}, '"Unused" has no samples'),
    ({"stream": 5}, '(stream "Events") has text'),
    ({"path": ["in.xdf", "in.xdf"]}, "give one file"),
    ({"path": "in.csv", "stream": "A"}, "in.csv is none"),
    ({"path": "gone.xdf", "stream": "A"}, "cannot open")])
def test_a_choice_that_is_not_plain_is_refused(network, keys, words):
    save(network, *two_senders_and_markers())
    (network.folder / "in.csv").write_text("1,2\n3,4\n")
    network.load(PCA)
    network.add(input={"path": "in.xdf", **keys})
    assert words in network.refusal("check")


@pytest.mark.parametrize("task", ["components", "classes"])
def test_init_gives_a_node_to_each_signal_at_the_commonest_rate(network, task):
    path, config = save(network, *two_senders_and_markers()), network.folder / "init.yaml"
    run(DASFCTL, "init", path, "--task", task, "-o", config)
    nodes = yaml.safe_load(config.read_text())["nodes"]
    assert [node["input"]["stream"] for node in nodes] == ["A", "B"]
    assert '"Motion" is left out' in config.read_text()
    if task == "classes":
        assert sorted(nodes[0]["labels"]["classes"]) == ["left", "right"]
    run(DASFCTL, "check", "-c", config)


def test_a_pipe_is_refused(network):
    network.load(PCA)
    network.add(input={"path": "-"})
    assert "pipe" in network.refusal(input=XDF_START + b"".join(two_senders_and_markers()))


@pytest.mark.parametrize("cut, whole", [(1, 599), (30, 598), (1260, 550)])
def test_a_cut_file_gives_its_whole_samples(network, cut, whole):
    save(network, XdfStream(1, "eeg", 2).whole(SAMPLES, TIMES)[:-cut])
    _, rows, warnings = read(network)
    assert np.array_equal(rows, SAMPLES[:whole]) and "truncated" in warnings


@pytest.mark.parametrize("at, lost", [(0, 100), (13, 50)])
def test_damage_costs_only_the_samples_up_to_the_next_sound_chunk(network, at, lost):
    """The damage is to a chunk's length, or to its first sample."""
    stream = XdfStream(1, "eeg", 2)
    chunks = stream.chunks(SAMPLES, TIMES, every_stamp=False)
    chunks[4] = chunks[4][:at] + b"\x63" + chunks[4][at + 1:]
    save(network, stream.header, *chunks[:6], BOUNDARY, *chunks[6:])
    _, rows, warnings = read(network)
    kept = np.r_[0:200, 200 + lost:600]
    assert np.array_equal(np.flatnonzero(present(rows)), kept) and "damaged" in warnings
    assert np.array_equal(rows[kept], SAMPLES[kept])


def test_the_false_last_sample_of_a_closing_outlet_is_dropped_as_in_pyxdf(network, load):
    stream = XdfStream(1, "eeg", 2)
    path = save(network, stream.whole(SAMPLES, TIMES), stream.footer(599),
                stream.offsets([500, 502, 504, 9e5], [1, 1, 1, -9e5]))
    samples, stamps = load(path)["eeg"]
    times, rows, _ = read(network)
    assert np.array_equal(rows, samples) and len(rows) == 599
    np.testing.assert_allclose(times, stamps, atol=1e-5, rtol=0)
