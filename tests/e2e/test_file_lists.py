"""Several files as one input."""
import numpy as np
import pytest
import scipy.linalg

import oracles
import writers
from harness import filter_of, read_output
from recordings import mixture

SAMPLES = np.random.default_rng(1).integers(-999, 999, size=(120, 3))


def table(network, name, samples, names="c1,c2,c3"):
    np.savetxt(network.folder / name, samples, "%.17g", ",", header=names, comments="")
    return name


def binary(network, name, data):
    (network.folder / name).write_bytes(data)
    return name


def test_formats_and_the_order_of_named_columns_may_differ(network):
    paths = [binary(network, "a.edf", writers.edf(SAMPLES[:40], 40)),
             table(network, "b.csv", SAMPLES[40:80, ::-1], "C3,c2,c1"),
             binary(network, "c.bdf", writers.edf(SAMPLES[80:], 40, size=3))]
    network.add(input={"path": paths, "channels": ["c1", "c2"]},
                reference={"path": paths, "channels": ["c3"]})
    network.settings.update(batch="all", precision="f64")
    best = oracles.least_squares(SAMPLES[:, :2], SAMPLES[:, 2:])
    assert oracles.error(filter_of(network.local()), best) < 1e-20
    assert network.json("check")["nodes"][0]["input"]["samples"] == len(SAMPLES)


def test_batches_run_across_the_joints_of_mapped_files(new_network):
    y, d = mixture(1, 20000, 8)
    whole, parts = new_network(), new_network()
    for network in (whole, parts):
        network.spread(y, [8], d).settings.update(batch=2500)
        network.write_to("out.csv")
    paths = [parts.raw("a", y[:7500])["path"], binary(parts, "b.npy", writers.npy(y[7500:14001])),
             parts.raw("c", y[14001:])["path"]]
    parts.nodes[0]["input"]["path"] = paths
    assert np.array_equal(filter_of(parts.local()), filter_of(whole.local()))
    assert (parts.folder / "out.csv").read_bytes() == (whole.folder / "out.csv").read_bytes()


def test_taps_start_afresh_with_each_file(network):
    files = [SAMPLES[:50], SAMPLES[50:]]
    paths = [table(network, f"{i}.csv", x) for i, x in enumerate(files)]
    network.add(input={"path": paths, "channels": [1, 2]},
                reference={"path": paths, "channels": [3]})
    network.problem["taps"] = 3
    network.settings.update(batch="all", reuse=2, precision="f64")
    path = network.write_to("out.csv")
    x, y = filter_of(network.local()), np.vstack([oracles.delayed(x[:, :2], 3) for x in files])
    assert oracles.error(x, oracles.least_squares(y, SAMPLES[:, 2:])) < 1e-20
    assert np.allclose(read_output(path)[1], y @ x)


def test_each_file_has_its_own_annotations(network):
    paths = [binary(network, "a.edf", writers.edf(SAMPLES, 40, [0, 1, 2])),
             binary(network, "b.edf", writers.edf(SAMPLES[:80] // [1, 2, 3], 40, [7, 8]))]
    network.add(input={"path": paths}, labels={"path": paths, "classes": ["T1", "T2"]})
    network.problem["kind"] = "csp"
    network.settings.update(batch="all", precision="f64")
    y, first = np.vstack([SAMPLES, SAMPLES[:80] // [1, 2, 3]]), np.repeat([1, 0, 1, 1, 0], 40) == 1
    one, two = (part.T @ part / len(part) for part in (y[first], y[~first]))
    x, best = filter_of(network.local())[:, 0], scipy.linalg.eigh(one, one + two)[1][:, -1]
    assert oracles.error(x * (x @ best) / (x @ x), best) < 1e-12


@pytest.mark.parametrize("second, keys, words", [
    ("wide.csv", {}, "wide.csv has 4 channels for `input`, but "),
    ("other.csv", {}, 'channel 2 of `input` is "Oz" in '),
    ("other.csv", {"channels": ["c2"]}, 'other.csv has no channel "c2"'),
    ("fast.edf", {}, "fast.edf has 60 samples a second, but "),
    ("absent.csv", {}, "absent.csv: No such file"),
    ("pipe", {}, "pipe is a pipe, but a list under `path` takes only files"),
    ("-", {}, "takes only files, not stdin"),
    ("first.edf", {"index": "c1"}, "cannot align a list of files")])
def test_file_that_does_not_fit_is_refused_before_any_output(network, second, keys, words):
    table(network, "wide.csv", SAMPLES[:, [0, 1, 2, 0]], "c1,c2,c3,c4")
    table(network, "other.csv", SAMPLES, "c1,Oz,c3")
    binary(network, "fast.edf", writers.edf(SAMPLES, 60))
    network.fifo("pipe")
    network.add(input={"path": [binary(network, "first.edf", writers.edf(SAMPLES, 40)), second],
                       **keys})
    network.problem["kind"] = "pca"
    network.settings["batch"] = 10
    path = network.write_to("out.csv")
    for command in ("check", "local"):
        message = network.refusal(command)
        assert words in message and "network.yaml:" in message
    assert not path.exists()


def test_fault_in_a_later_file_names_that_file(network):
    (network.folder / "b.csv").write_text("c1,c2,c3\n1,2,3\n4,5,6\n7,8,9\n1,x,3\n")
    network.add(input={"path": [table(network, "a.csv", SAMPLES), "b.csv"]})
    network.problem["kind"] = "pca"
    network.settings["batch"] = 10
    assert "b.csv:5: column 2 (c2)" in network.refusal()


@pytest.mark.parametrize("batch", [10, 100, "all"])
def test_lists_that_would_be_out_of_step_are_refused(network, batch):
    long = table(network, "long.csv", SAMPLES[:70])
    short = table(network, "short.csv", SAMPLES[:50])
    network.add(input={"path": [long, short]}, reference={"path": [short, long], "channels": [1]})
    network.settings["batch"] = batch
    message = network.refusal()
    assert all(words in message for words in ("short.csv", "long.csv", "out of step"))
    network.add(reference=network.nodes[0].pop("reference"))
    message = network.refusal("check")
    assert "short.csv has 50 samples" in message and 'long.csv of node "n1" has 70' in message
