"""Markers and counts of missing values, and what `check` and `local` warn of."""
import numpy as np
import pytest

import oracles
from harness import filter_of
from recordings import mixture

LENGTH = 400
Y, D = mixture(5, LENGTH, 2)
TABLE = np.c_[Y, D]


def text_of(table):
    return "".join(f"{line}\n" for line in ["l,r,d"] + [
        ",".join(f"{value:.17g}" for value in row) for row in table])


def one_file(network, table, path="x.csv", reference=(), **keys):
    if path == "x.csv":
        (network.folder / path).write_text(text_of(table))
    network.add(input={"path": path, "channels": ["l", "r"], **keys},
                reference={"path": path, "channels": ["d"], **dict(reference)})
    network.settings.update(batch="all", precision="f64")


def assert_learned_without(result, table, rows):
    whole = np.delete(table, rows, axis=0)
    best = oracles.least_squares(whole[:, :2], whole[:, 2:])
    assert oracles.error(filter_of(result), best) < 1e-12
    assert result["nodes"][0]["missing_samples"] == len(rows)


@pytest.mark.parametrize("owner, column, other", [("input", 0, 2), ("reference", 2, 1)])
def test_marker_holds_only_for_the_stream_that_lists_it(network, owner, column, other):
    table = TABLE.copy()
    table[::3, other], table[[7, 8], column] = 0, 0
    one_file(network, table)
    network.nodes[0][owner]["missing"] = 0
    assert_learned_without(network.local(), table, [7, 8])


def test_streams_of_one_pipe_have_their_own_markers(network):
    table = TABLE.copy()
    table[3], table[4], table[5, 2] = [-7, 1, 1], [-8, 1, -7], -8
    table[6, 2] = 123456
    one_file(network, table, network.fifo("in.fifo"), {"missing": [-8, "lost"]}, missing=-7)
    network.feed("in.fifo", text_of(table).replace("123456\n", "lost\n").encode())
    assert_learned_without(network.local(), table, [3, 5, 6])


@pytest.mark.parametrize("settings", [{}, {"batch": 7}, {"rate": 100, "lowpass": 20}])
def test_row_counts_once_whichever_streams_lack_it(network, settings):
    table = TABLE.copy()
    table[[0, 1, 2, 50], 0] = table[[20, 21, 22, 23, 24, 50], 2] = np.nan
    one_file(network, table)
    network.problem["taps"] = 2
    network.settings.update(settings)
    assert network.local()["nodes"][0]["missing_samples"] == 9
    assert "9 of 400 samples lack a value" in network.ctl("check").stderr


@pytest.mark.parametrize("command, batch", [("check", "all"), ("local", "all"), ("local", 50)])
def test_mostly_missing_input_is_no_success(network, command, batch):
    table = TABLE.copy()
    table[100:, 1] = np.nan
    one_file(network, table)
    network.settings["batch"] = batch
    assert "x.csv is mostly missing: 300 of 400" in network.refusal(command)


def test_holes_that_leave_no_row_with_all_its_taps_are_no_success(network):
    table = TABLE.copy()
    table[2::3, 1] = np.nan
    one_file(network, table)
    network.problem["taps"] = 3
    assert "lower problem.taps" in network.refusal()


def hints(network):
    return [text for text in network.json("check")["warnings"] if "`missing:" in text]


@pytest.mark.parametrize("marker, rows, form", [
    (-200, 30, "csv"), (-9999, 1, "csv"), (9999, 5, "csv"), (-999.9, 4, "f32"), (-32768, 3, "f32"),
    (-1, 20, "csv"), (-200, 350, "csv")])
def test_value_that_looks_like_a_marker_gets_a_hint_that_works(network, marker, rows, form):
    """The readings are positive and skewed, as those of a gas sensor are."""
    scale = 1 if marker == -1 else 100
    table = np.random.default_rng(2).gamma(2, scale, size=(LENGTH, 3))
    table[10:10 + rows, 2] = marker
    one_file(network, table)
    if form == "f32":
        table[:, 2].astype("<f4").tofile(network.folder / "d.f32")
        network.nodes[0]["reference"] = {"path": "d.f32", "width": 1}
    [hint] = hints(network)
    assert f"comes {rows} time" in hint and f"add `missing: {marker}` to `reference`" in hint
    network.nodes[0]["reference"]["missing"] = marker
    assert hints(network) == [] and network.local()["nodes"][0]["missing_samples"] == rows


def test_clipping_and_triggers_get_no_hint(network):
    one_file(network, np.c_[np.clip(300 * Y[:, 0] / Y[:, 0].std(), -200, 200),
                            np.arange(LENGTH) % 50 // 48 * 100, np.arange(LENGTH) % 3 * 100])
    assert hints(network) == []


def test_local_gives_each_warning_of_check_once(network):
    table = np.c_[np.arange(LENGTH), np.zeros(LENGTH), Y[:, 0] + 5000, Y[:, 1]]
    table[5:9, 3], table[20, 2] = -9999, np.nan
    network.add(input=network.raw("a", table), second=network.raw("v", table))
    network.add(input=network.raw("b", Y[:300]), second=network.raw("w", Y[:300]))
    network.problem["kind"] = "pca"
    network.settings.update(batch="all", reuse=50)
    expected = network.ctl("check").stderr.splitlines()
    for words in ("flat", "counter", "offset", "-9999", "lack a value", "no use", "raw signals"):
        assert any(words in line for line in expected), words
    given = network.ctl("local").stderr.splitlines()
    assert [given.count(line) for line in expected] == [1] * len(expected)
    assert network.local()["check_warnings"] == network.json("check")["warnings"]


def test_local_looks_only_at_the_start_of_a_large_input(network):
    x = np.random.default_rng(1).normal(size=(40000, 64)).astype("<f4")
    x[:, 3] = 0
    x.tofile(network.folder / "x.f32")
    network.add(input={"path": "x.f32", "width": 64})
    network.problem["kind"], network.settings["batch"] = "pca", 36000
    [warning] = network.local()["check_warnings"]
    assert "in its first 32512 samples: channel 4: flat" in warning


def test_check_waits_for_a_path_only_in_a_live_run(network):
    one_file(network, TABLE, "later.csv")
    network.settings.update(batch=50, rate=100)
    assert "later.csv" in network.refusal("check")
    network.settings["live"] = True
    result = network.json("check")
    [warning] = result["warnings"]
    assert "later.csv does not exist yet" in warning and result["nodes"][0]["unread"]
