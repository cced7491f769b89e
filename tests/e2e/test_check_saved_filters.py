"""What dasfctl check and dasfctl local find out about a `filter_file` before any run."""
import json

import pytest

from test_saved_filters import MISFITS, save_table, set_channels, train


@pytest.mark.parametrize("spoil, message", MISFITS, ids=[message for _, message in MISFITS])
def test_check_refuses_a_filter_that_does_not_fit(network, spoil, message):
    saved, _ = train(network, reuse=3)
    spoil(network, saved)
    (network.folder / "filter.json").write_text(json.dumps(saved))
    assert message in network.refusal("check")


def test_check_warns_as_the_run_does_and_not_of_learning(network):
    _, test = train(network, rate=100, highpass=1, reuse=1)
    save_table(network, "test.csv", test + 1000)
    del network.settings["highpass"]
    warnings = network.json("check")["warnings"]
    assert warnings == network.local()["warnings"] and "the pre-filters differ" in warnings[0]


def test_check_lists_every_output_with_the_files_number_of_columns(network):
    train(network, outputs=2, reuse=3)
    network.config["output"] = [{"node": "n2", "path": "out.csv"},
                                {"node": "n3", "path": "clean.npy", "signal": "cleaned"}]
    expected = [["n2", "fused", "csv", 2, str(network.folder / "out.csv")],
                ["n3", "cleaned", "npy", 3, str(network.folder / "clean.npy")]]
    assert network.json("check")["outputs"] == [
        dict(zip(["node", "signal", "format", "columns", "path"], row)) for row in expected]
    rows = [line.split() for line in network.ctl("check").stdout.splitlines()]
    assert all(list(map(str, row)) in rows for row in expected)


def test_a_filter_on_other_hosts_is_a_warning(network):
    train(network, reuse=3)
    network.secure()
    (network.folder / "filter.json").unlink()
    for k, node in enumerate(network.nodes):
        node["address"] = f"192.0.2.{k + 1}:7400"  # `check` connects to nothing
    warning, = network.json("check")["warnings"]
    assert "filter.json is not on this host" in warning


def test_local_refuses_other_channels_before_it_touches_an_output(network):
    train(network, reuse=3)
    (network.folder / "out.csv").write_text("mine")
    set_channels(["d", "e", "g"])(network, None)
    assert 'its channel "g"' in network.ctl("local", "--overwrite", status=2).stderr
    assert (network.folder / "out.csv").read_text() == "mine"
