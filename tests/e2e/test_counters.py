"""An `index` of any step and period: lost rows are found, and no others are invented."""
import numpy as np
import pytest

import oracles
from harness import filter_of, read_output
from recordings import mixture

LENGTH = 1500
Y, D = mixture(3, LENGTH, 4)
N = np.arange(LENGTH)
ALL = N >= 0


def without(*rows):
    return ~np.isin(N, np.r_[rows])


def save(network, name, counter, columns, kept=ALL):
    table = np.c_[counter, columns[:len(counter)]][kept[:len(counter)]]
    np.savetxt(network.folder / name, table, ["%.10g"] + ["%.17g"] * columns.shape[1], ",")


def two_nodes(network, counter, kept=ALL, **keys):
    """Both nodes have the counter, and the second has only the rows that are kept."""
    save(network, "a.csv", counter, np.c_[Y[:, :2], D])
    save(network, "b.csv", counter, Y[:, 2:], kept)
    for name in ("a.csv", "b.csv"):
        network.add(input={"path": name, "channels": [2, 3], "index": 1, **keys})
    network.nodes[0]["reference"] = {"path": "a.csv", "channels": [4]}
    network.settings.update(batch="all", reuse=40, directions=2, precision="f64", rate=250)
    return network.write_to("out.csv")


def assert_in_step(result, path, kept):
    """Each output row is the filter of that very row of both nodes, or NaN where one was lost."""
    expected = np.where(kept[:, None], Y[:len(kept)] @ filter_of(result), np.nan)
    np.testing.assert_allclose(read_output(path)[1], expected[np.argmax(kept):], atol=1e-9)
    assert [node["missing_samples"] for node in result["nodes"]] == [
        0, np.sum(~kept[np.argmax(kept):])]


COUNTERS = {
    "steps of 2": 2 * N, "odd steps of 2": 2 * N + 1, "steps of 40": 1000 + 40 * N,
    "steps of 0.1": 50 + N / 10, "steps of 2 to 254": 2 * N % 256, "cyton": N % 256,
    "steps of 3 in a byte": 3 * N % 256, "ganglion": N % 201, "0 to 249": N % 250,
    "1 to 255": 1 + N % 255,
    "1 to 256": 1 + N % 256, "0 to 699": N % 700, "0 to 7": N % 8, "signed": (N + 128) % 256 - 128,
    "from the middle": (N + 100) % 240,
}


@pytest.mark.parametrize("name", COUNTERS)
def test_counter_gives_the_lost_rows_and_no_others(network, name):
    kept = without(0, 1, 2, slice(420, 423), 1100)
    path = two_nodes(network, COUNTERS[name], kept)
    assert_in_step(result := network.local(), path, kept)
    assert oracles.error(filter_of(result), oracles.least_squares(Y[kept], D[kept])) < 1e-9


@pytest.mark.parametrize("counter, lost", [
    (N % 256, slice(253, 258)), (N % 256, slice(256, 259)), (N % 256, slice(254, 256)),
    (N % 250, slice(248, 253)), (N % 201, slice(400, 404)), (1 + N % 255, slice(255, 256)),
], ids=["across", "after", "before", "odd period", "later wrap", "from 1"])
def test_loss_at_a_wrap_is_counted_exactly(network, counter, lost):
    path = two_nodes(network, counter, without(lost))
    assert_in_step(network.local(), path, without(lost))


def test_long_period_is_found_from_a_pipe_in_small_batches(network):
    rows = 11000
    x = np.random.default_rng(1).normal(size=(rows, 2))
    network.add(input={"path": network.fifo("in.fifo"), "format": "f64", "width": 3, "index": 1})
    network.problem["kind"], network.settings["batch"] = "pca", 500
    network.feed("in.fifo", np.c_[np.arange(rows) % 4000, x].tobytes())
    path = network.write_to("out.csv")
    assert network.local()["nodes"][0]["missing_samples"] == 0
    assert len(output := read_output(path)[1]) == rows and np.isfinite(output).all()


@pytest.mark.parametrize("counter, words", [
    ((N % 250)[:400], "set the stream's wrap to its period, which is 250"),
    (np.r_[N[:900], N[:600]], "after 900 rows its index goes from 899 to 0"),
    (np.r_[N[:356], N[:600]] % 256, "from 99 to 0: it seemed to wrap at 256"),
    (np.r_[N[:356], N[350:]][:LENGTH] % 256, "from 99 to 94: it seemed to wrap at 256"),
    (np.r_[N[:128], N[:600]], "from 127 to 128: it seemed to wrap at 128"),
    (np.r_[2 * N[:100], 199 + N[:100]], "from 198 to 199: it must count samples in steps of 2"),
    (N // 2, "does not count samples"),
    (np.round(N * 1000 / 256), "is mostly missing"),
], ids=["one odd wrap", "restart", "restart of a byte", "rows out of order", "restart at 128",
        "another step", "packets", "milliseconds"])
@pytest.mark.parametrize("command", ["check", "local"])
def test_counter_that_cannot_be_trusted_stops_the_run(network, command, counter, words):
    two_nodes(network, counter)
    assert words in network.refusal(command)


def test_stated_wrap_and_step_are_taken_at_their_word(network):
    kept = ((N >= 130) | (N % 2 == 0))[:400]
    path = two_nodes(network, (5 * N % 1250)[:400], kept, wrap=1250, step=5)
    assert_in_step(network.local(), path, kept)


def test_node_that_lacks_every_second_row_at_first_keeps_the_step_of_the_others(network):
    kept = (N >= 200) | (N % 2 == 0)
    path = two_nodes(network, N, kept)
    assert_in_step(network.local(), path, kept)


def test_reference_of_every_tenth_sample_stays_in_step(network):
    save(network, "x.csv", N, Y)
    save(network, "d.csv", N, D, N % 10 == 0)
    network.add(input={"path": "x.csv", "index": 1}, reference={"path": "d.csv", "index": 1})
    network.settings.update(batch="all", precision="f64")
    best = oracles.least_squares(Y[::10], D[::10])
    assert oracles.error(filter_of(network.local()), best) < 1e-12


def test_rows_that_are_all_sent_twice_are_used_once(network):
    np.savetxt(network.folder / "x.csv", np.repeat(np.c_[N, Y, D], 2, axis=0), delimiter=",")
    network.add(input={"path": "x.csv", "index": 1, "channels": ["2-5"]},
                reference={"path": "x.csv", "channels": [6]})
    network.settings.update(batch="all", precision="f64")
    result = network.local()
    assert oracles.error(filter_of(result), oracles.least_squares(Y, D)) < 1e-12
    assert "comes twice" in result["warnings"][0]


def test_steps_of_two_with_taps_give_the_planted_filter(network):
    save(network, "x.csv", 2 * N[:200], np.c_[Y[:, :2], Y[:, :2] @ [2, -3]])
    network.add(input={"path": "x.csv", "index": 1, "channels": [2, 3]},
                reference={"path": "x.csv", "channels": [4]})
    network.problem["taps"], network.settings["batch"] = 2, "all"
    np.testing.assert_allclose(filter_of(network.local()).ravel(), [2, 0, -3, 0], atol=1e-5)


@pytest.mark.parametrize("name", ["steps of 2 to 254", "steps of 3 in a byte", "steps of 0.1",
                                  "ganglion"])
def test_live_run_follows_the_counter(network, name):
    kept = without(slice(420, 423))
    path = two_nodes(network, COUNTERS[name], kept)
    network.settings.update(live=True, rate=6000, batch=300, reuse=1, timeout=60)
    result = network.local()
    assert [node["missing_samples"] for node in result["nodes"]] == [0, 3]
    assert [node["clock_steps"] for node in result["nodes"]] == [0, 0]
    assert read_output(path)[0][-1] == LENGTH - 1
