"""`filter_file` and `learn: false`: training once, and applying the filter to other signals."""
import json
import shutil

import numpy as np
import pytest

import oracles
from harness import ROOT, filter_of, read_output, total
from recordings import mixture

NAMES = list("abcdefghi")
KINDS = ["cca", "csp", "ica", "lcmv", "max-snr", "mcca", "pca", "qcqp", "rtls", "trace-ratio",
         "wiener"]


def save_table(network, name, y):
    np.savetxt(network.folder / name, y, delimiter=",", header=",".join(NAMES), comments="")


def train(network, outputs=2, **settings):
    """Trains three nodes of three named channels, saves the filter, and turns the network into one
    that applies it to other signals. Returns the saved result and those signals."""
    y, d = mixture(1, 600, 9, outputs)
    save_table(network, "train.csv", y)
    for k in range(3):
        network.add(input={"path": "train.csv", "channels": NAMES[3 * k:3 * k + 3]})
    network.nodes[0]["reference"] = network.raw("d", d)
    network.settings.update({"batch": "all", "reuse": 30, "precision": "f64", **settings})
    (network.folder / "filter.json").write_text(network.ctl("local", "--json").stdout)
    test = mixture(2, 530, 9)[0]
    save_table(network, "test.csv", test)
    del network.nodes[0]["reference"]
    for node in network.nodes:
        node["input"]["path"] = "test.csv"
    network.config["filter_file"] = "filter.json"
    network.settings["learn"] = False
    network.write_to("out.csv", "n2")
    return json.loads((network.folder / "filter.json").read_text()), test


def output_of(network):
    return read_output(network.folder / "out.csv")[1]


@pytest.mark.parametrize("settings", [
    {}, {"batch": 100}, {"batch": 1000}, {"batch": 100, "rate": 5000, "live": True, "timeout": 60},
    {"batch": 100, "rate": 100, "memory": 5, "latency": 0.15}], ids=str)
def test_saved_filter_is_applied_and_never_changed(network, settings):
    saved, test = train(network)
    network.settings.update(settings)
    result = network.local()
    np.testing.assert_allclose(output_of(network), test @ filter_of(saved), atol=1e-12)
    assert np.array_equal(filter_of(result), filter_of(saved))
    assert np.array_equal(filter_of(result, "patterns"), filter_of(saved, "patterns"))
    assert (result["iteration"], result["learning"]) == (0, False)


@pytest.mark.parametrize("kind", KINDS)
def test_example_of_each_kind_is_applied_without_its_other_streams(network, kind):
    (network.folder / "signals").symlink_to(ROOT / "config" / "signals")
    network.load((ROOT / "config" / f"{kind}.yaml").read_text())
    network.settings.update(batch="all", reuse=8)
    output = network.write_to("out.csv", network.nodes[0]["name"])
    (network.folder / "filter.json").write_text(network.ctl("local", "--json").stdout)
    trained = read_output(output)[1]
    for node in network.nodes:
        for role in ("reference", "second", "labels"):
            node.pop(role, None)
    network.nodes[:] = [node for node in network.nodes if "input" in node]
    network.config["filter_file"] = "filter.json"
    network.settings.update(learn=False, batch=300)
    network.ctl("local", "--overwrite")
    assert np.abs(trained).max() > 0.01
    np.testing.assert_allclose(read_output(output)[1], trained, atol=1e-5 * np.abs(trained).max())


def test_nodes_and_channels_are_matched_by_name_with_their_taps(network):
    network.problem["taps"] = 2
    saved, test = train(network)
    network.nodes.reverse()
    network.nodes[1]["input"]["channels"].reverse()
    network.local()
    delayed = np.stack([test, np.r_[np.zeros((1, 9)), test[:-1]]], axis=2).reshape(len(test), -1)
    np.testing.assert_allclose(output_of(network), delayed @ filter_of(saved), atol=1e-12)


def test_what_the_penalty_removed_may_be_left_out_and_sends_nothing(network):
    network.penalise("l1", 0.5)
    saved, test = train(network, outputs=1, precision="f32")
    for node in saved["nodes"]:
        assert not np.any(node["filter"][1:])
    saved["nodes"][2]["filter"][0] = [0]
    (network.folder / "filter.json").write_text(json.dumps(saved))
    sent = [node["bytes_sent"] for node in network.local()["nodes"]]
    assert 530 * 4 < sent[0] < 530 * 4 + 1000 and max(sent[1:]) < 1500
    del network.nodes[2]
    network.nodes[0]["input"]["channels"] = ["a"]
    network.ctl("local", "--overwrite")
    np.testing.assert_allclose(output_of(network), test @ filter_of(saved), atol=1e-5)


def test_cleaning_uses_the_saved_patterns_or_without_them_its_own(network):
    saved, test = train(network)
    network.config["output"]["signal"] = "cleaned"
    network.local()
    s, own = test @ filter_of(saved), test[:, 3:6]
    np.testing.assert_allclose(output_of(network),
                               own - s @ np.array(saved["nodes"][1]["patterns"]).T, atol=1e-12)
    for node in saved["nodes"]:
        del node["patterns"]
    (network.folder / "filter.json").write_text(json.dumps(saved))
    network.ctl("local", "--overwrite")
    np.testing.assert_allclose(output_of(network), own - s @ oracles.least_squares(s, own),
                               atol=1e-9)


def test_learning_goes_on_from_the_saved_filter(network):
    saved, test = train(network)
    network.nodes[0]["reference"] = network.raw("d", test[:, :2])
    network.settings.update(learn=True, batch=100, reuse=1)
    result = network.local()
    np.testing.assert_allclose(output_of(network)[:100], test[:100] @ filter_of(saved), atol=1e-12)
    assert result["iteration"] == 5 and total(result, "samples") == 3 * 530


def test_filter_saved_by_the_first_release_is_applied(network):
    shutil.copytree(ROOT / "tests" / "samples" / "v1", network.folder, dirs_exist_ok=True)
    network.load((network.folder / "network.yaml").read_text())
    saved = json.loads((network.folder / "filter.json").read_text())
    network.config["filter_file"] = "filter.json"
    network.settings["learn"] = False
    output = network.write_to("applied.csv", network.nodes[0]["name"])
    assert network.local()["warnings"] == []
    table = np.genfromtxt(network.folder / "input.csv", delimiter=",", names=True)
    y = np.column_stack([table[name] for node in saved["nodes"] for name in node["channels"]])
    np.testing.assert_allclose(read_output(output)[1],
                               oracles.highpass(y, 1, 100) @ filter_of(saved),
                               atol=1e-12)


def test_other_prefilters_or_another_rate_are_warned_of(network):
    train(network, rate=100, highpass=1)
    assert network.local()["warnings"] == []
    network.settings["rate"] = 200
    assert "trained at 100 samples a second, and this run has 200" in network.json(
        "local", "--overwrite")["warnings"][0]
    del network.settings["highpass"]
    assert "trained with highpass: 1, and this run has no pre-filter" in network.json(
        "local", "--overwrite")["warnings"][0]


def set_channels(names):
    return lambda network, saved: network.nodes[1]["input"].update(channels=names)


def set_saved(**keys):
    return lambda network, saved: saved["nodes"][1].update(keys)


MISFITS = [
    (lambda network, saved: network.nodes[2].update(name="n33"), 'has no node "n33"'),
    (lambda network, saved: network.nodes.pop(), 'uses the channels of node "n3"'),
    (set_channels(["d", "e", "g"]), 'has no weights for its channel "g"'),
    (set_channels(["d", "f"]), 'uses its channel "e"'),
    (lambda network, saved: network.problem.update(taps=2), "has 1 tap, but problem.taps is 2"),
    (lambda network, saved: network.problem.update(outputs=3),
     "has 2 outputs, but problem.outputs is 3"),
    (lambda network, saved: network.config.pop("filter_file"), "there is no filter to apply"),
    (lambda network, saved: network.config.update(filter_file="train.csv"),
     "train.csv:1: this is not JSON"),
    (lambda network, saved: network.config.update(filter_file="absent.json"), "absent.json"),
    (lambda network, saved: network.config["output"].update(signal="residual"), "`reference`"),
    (lambda network, saved: saved.update(version=99), "it has version 99"),
    (lambda network, saved: saved.update(state="failed"), "from a run that failed"),
    (set_saved(state="down"), 'node "n2" was down'),
    (set_saved(filter=[[1, 2], [3, 4]]), "`filter`: it has 2 rows, and needs 3"),
    (set_saved(filter=[[1, 2], [3, None], [5, 6]]), "row 2 must be a list of 2 numbers"),
    (lambda network, saved: saved["nodes"][0].pop("channels"), "it has no `channels`")]


@pytest.mark.parametrize("spoil, message", MISFITS, ids=[message for _, message in MISFITS])
def test_filter_that_does_not_fit_is_refused_with_what_differs(network, spoil, message):
    saved, _ = train(network, reuse=3)
    spoil(network, saved)
    (network.folder / "filter.json").write_text(json.dumps(saved))
    assert message in network.refusal()
    assert not (network.folder / "out.csv").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_filter_saved_on_windows_is_the_same(network, encoding):
    saved, _ = train(network, reuse=3)
    (network.folder / "filter.json").write_text(json.dumps(saved, indent=1), encoding,
                                                newline="\r\n")
    assert np.array_equal(filter_of(network.local()), filter_of(saved))


def test_hosts_with_different_filter_files_are_refused(network):
    saved, _ = train(network, reuse=3)
    network.launch("n1", "n2")
    saved["nodes"][0]["filter"][0][0] += 1
    (network.folder / "other.json").write_text(json.dumps(saved))
    network.config["filter_file"] = "other.json"
    network.launch("n3")
    assert "do not start from the same filter" in network.refusal("start")


def test_learning_is_refused_where_there_is_nothing_to_learn_from(network):
    train(network, reuse=3)
    network.nodes[0]["input"]["path"] = network.fifo("endless.fifo")
    network.launch()
    network.ctl("start")
    assert "give one node a `reference` stream" in network.refusal("learn")
    assert network.json("status")["learning"] is False
