"""Streams that start apart, have gaps, or lack values."""
import contextlib
import threading
import time

import numpy as np
import pytest

import oracles
from harness import filter_of, read_output
from recordings import is_optimal, looping, mixture

RATE, LENGTH = 100, 1500
Y, D = mixture(1, LENGTH, 4)
NUMBERS = np.arange(LENGTH)


def two_nodes(network, first, second, **keys):
    """Each table begins with its clock. The first ends with the reference."""
    for name, table in (("a.csv", first), ("b.csv", second)):
        np.savetxt(network.folder / name, table, "%.17g", ",")
        network.add(input={"path": name, "channels": [2, 3], **keys})
    network.nodes[0]["reference"] = {"path": "a.csv", "channels": [4], **keys}
    network.settings.update(batch="all", reuse=60, directions=2, precision="f64", rate=RATE)
    return network.write_to("out.csv")


def assert_learnt_from(result, path, kept):
    x, output = filter_of(result), read_output(path)[1]
    assert oracles.error(x, oracles.least_squares(Y[kept], D[kept])) < 1e-12
    expected = np.where(kept[:, None], Y @ x, np.nan)[np.argmax(kept):]
    np.testing.assert_allclose(output, expected, atol=1e-9)


@pytest.mark.parametrize("keys, clock", [
    ({"index": 1}, NUMBERS + 7),
    ({"index": 1, "wrap": 512}, (NUMBERS + 500) % 512),
    ({"index": 1}, NUMBERS % 1024),
    ({"time": 1}, 1.7e9 + NUMBERS / RATE),
    ({"time": 1}, (NUMBERS + np.random.default_rng(1).uniform(-0.3, 0.3, LENGTH)) / RATE),
    ({"time": 1}, 1.7e12 + NUMBERS * 1e3 / RATE),
    ({"time": 1}, NUMBERS * 1e6 / RATE),
    ({"time": 1, "time_unit": "ns"}, 1.7e18 + NUMBERS * 1e9 / RATE),
    ({"time": 1}, (NUMBERS // 10 * 10 + 9) / RATE),
], ids=["index", "stated wrap", "found wrap", "time", "jitter", "ms", "us", "stated ns", "bursts"])
def test_late_start_and_gap_give_the_filter_of_the_aligned_data(network, keys, clock):
    kept = (NUMBERS >= 1.3 * RATE) & ((NUMBERS < 600) | (NUMBERS >= 640))
    path = two_nodes(network, np.c_[clock, Y[:, :2], D], np.c_[clock, Y[:, 2:]][kept], **keys)
    assert_learnt_from(result := network.local(), path, kept)
    assert [node["missing_samples"] for node in result["nodes"]] == [0, 40]


@pytest.mark.parametrize("keys, clock, words", [
    ({"time": 1}, NUMBERS * 30 / RATE, "may be in s or in ms; set the stream's time_unit"),
    ({"time": 1, "time_unit": "s"}, NUMBERS * 1e3 / RATE, "check run.rate, and the stream's time_"),
    ({"index": 1}, NUMBERS % 900, "after 900 rows its index goes from 899 to 0"),
    ({"time": 1}, NUMBERS / RATE + 1e9 * (NUMBERS >= 700), "after 700 rows its time jumps"),
], ids=["two units", "wrong unit", "restart", "jump"])
def test_recording_with_a_broken_clock_stops_the_run(network, keys, clock, words):
    two_nodes(network, np.c_[clock, Y[:, :2], D], np.c_[clock, Y[:, 2:]], **keys)
    assert words in network.refusal()


def test_missing_values_are_left_out_and_shift_nothing(network):
    second = np.c_[NUMBERS, Y[:, 2:]]
    second[[5, 300, 301, 900], [1, 2, 2, 1]] = np.nan, np.inf, -999, 123456
    path = two_nodes(network, np.c_[NUMBERS, Y[:, :2], D], second, missing=-999)
    file = network.folder / "b.csv"
    file.write_text(file.read_text().replace(",123456,", ",,"))
    assert_learnt_from(result := network.local(), path, ~np.isin(NUMBERS, [5, 300, 301, 900]))
    assert result["nodes"][1]["missing_samples"] == 4


def test_clock_that_drifts_is_reported(network):
    two_nodes(network, np.c_[NUMBERS / RATE, Y[:, :2], D],
              np.c_[NUMBERS / RATE * 1.0003, Y[:, 2:]], time=1)
    assert any("b.csv: its clock drifts" in text for text in network.local()["warnings"])


def test_check_warns_of_channels_that_are_no_signals(network):
    np.savetxt(network.folder / "a.csv", np.c_[NUMBERS % 256, 0 * NUMBERS, Y[:, 0] + 6e4], "%.9g",
               ",", header="n,dead,raised", comments="")
    network.add(input={"path": "a.csv"})
    network.problem["kind"], network.settings["batch"] = "pca", 100
    done = network.ctl("check")
    for word in ("flat", "counter", "highpass", "1500"):
        assert word in done.stdout + done.stderr


def indexed_rows(y, first, end, form="header"):
    """The third node's stream in a looping run: CSV with a header or without, or raw frames."""
    numbers = np.arange(first, end)
    if form == "raw":
        return np.c_[numbers, y[numbers % 50, 6:]].astype("<f8").tobytes()
    lines = [",".join(map(str, [n, *y[n % 50, 6:]])) for n in numbers]
    return "\n".join(["n,a,b,c"] * (form == "header") + lines).encode() + b"\n"


def later_rows(y, first, end, form):
    return indexed_rows(y, first, end, "bare" if form == "header" else form)


def write_on(network, y, form="header"):
    """Faster than the others play, but not all at once, which the ring would rush through. Like a
    service, it starts again if its pipe breaks."""
    def write():
        for _ in range(3):
            with contextlib.suppress(BrokenPipeError), open(network.folder / "in.fifo", "wb",
                                                            0) as pipe:
                pipe.write(indexed_rows(y, 517, 600, form))
                for first in range(600, 200_000, 100):
                    pipe.write(later_rows(y, first, first + 100, form))
                    time.sleep(0.03)

    threading.Thread(target=write, daemon=True).start()


@pytest.mark.parametrize("restart", [False, True], ids=["new writer", "new daemon"])
def test_pipe_with_an_index_rejoins_in_step(network, restart):
    y, d = looping(network, sizes=(3, 3, 3))
    network.nodes[2]["input"] = {"path": network.fifo("in.fifo"), "index": "n"}
    network.launch()
    network.ctl("start")
    network.feed("in.fifo", indexed_rows(y, 0, 500)).join()
    network.await_filter(is_optimal(y, d, without=[2]))
    if restart:
        network.kill("n3")
        network.launch("n3")
    write_on(network, y)
    network.await_filter(is_optimal(y, d))


@pytest.mark.parametrize("form, keys, cut", [
    ("header", {"index": "n"}, 0),
    ("raw", {"index": 1, "format": "f64", "width": 4}, 8),
    ("raw", {"index": 1, "format": "f64", "width": 4}, 3),
], ids=["its header is gone", "within a frame", "within a number"])
def test_writer_that_outlives_its_daemon_ends_nobody_elses_run(network, form, keys, cut):
    y, d = looping(network, sizes=(3, 3, 3))
    network.nodes[2]["input"] = {"path": network.fifo("in.fifo"), **keys}
    network.launch()
    network.ctl("start")
    with open(network.folder / "in.fifo", "wb", 0) as pipe:
        pipe.write(indexed_rows(y, 0, 500, form))
        network.await_filter(is_optimal(y, d, without=[2]))
        network.kill("n3")
        network.launch("n3")

        def is_refused(status):
            assert status["state"] != "failed"
            with contextlib.suppress(BrokenPipeError):
                pipe.write(later_rows(y, 500, 520, form)[cut:])
            return "must be restarted" in status["nodes"][2].get("reason", "")

        network.await_status(is_refused)
    write_on(network, y, form)
    network.await_filter(is_optimal(y, d))


@pytest.mark.parametrize("kind, settings", [
    ("wiener", {}), ("wiener", {"memory": 5, "sketch": 400}), ("pca", {"reuse": 3}),
    ("csp", {"memory": 5, "sketch": 400})])
def test_what_others_hold_in_a_missing_row_never_reaches_the_filter(new_network, kind, settings):
    rows, filters = [3, 250, 251, 777, 1499], []
    for rubbish in (0, 50):
        y = Y.copy()
        y[rows, :3], y[rows, 3] = rubbish, np.nan
        network = new_network().spread(y, [2, 1, 1], D).link([(0, 1), (1, 2)])
        network.nodes[1]["labels"] = network.raw("classes", 1 + NUMBERS // 70 % 2)
        network.problem["kind"] = kind
        network.settings.update(batch=100, rate=RATE, precision="f64", **settings)
        filters.append(filter_of(network.local()))
    assert oracles.error(*filters) < 1e-16


def test_two_streams_of_one_file_keep_their_own_markers(network):
    table = np.c_[Y[:, :2], D]
    table[5, 0], table[9, 2] = -8, -7
    np.savetxt(network.folder / "both.csv", table, delimiter=",")
    network.add(input={"path": "both.csv", "channels": [1, 2], "missing": [-999, -8]},
                reference={"path": "both.csv", "channels": [3], "missing": [-999, -7]})
    network.settings["batch"] = "all"
    whole = np.delete(table, [5, 9], axis=0)
    best = oracles.least_squares(whole[:, :2], whole[:, 2:])
    assert oracles.error(filter_of(network.local()), best) < 1e-12
