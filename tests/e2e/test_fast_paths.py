"""The quick ways through a daemon give what the plain ones do."""
import os
import re

import numpy as np
import pytest

import oracles
from harness import FULL, filter_of, wait_until
from recordings import mixture, sparse_graph

BATCH, BATCHES, WIDTH = 2500, 7, 19  # large enough to be mapped, and no whole number of vectors


def recording():
    y, d = mixture(1, BATCH * BATCHES + 11, 2 * WIDTH - 1)
    return np.c_[d, y].astype("<f4")


def on_files(network, table, form, **settings):
    """The first node has the reference in its first channel."""
    for k, part in enumerate(np.hsplit(table, 2)):
        name = f"{k}.{form}"
        if form == "npy":
            np.save(network.folder / name, np.ascontiguousarray(part))
        elif form == "fifo":
            network.feed(network.fifo(name), part.tobytes(), k)
        else:
            part.astype(form.replace("32", "4").replace("64", "8")).tofile(network.folder / name)
        raw = {"format": form.replace("fifo", "f32"), "width": WIDTH} if form != "npy" else {}
        network.add(input={"path": name, "channels": [f"{2 - k}-{WIDTH}"], **raw})
    network.nodes[0]["reference"] = {**network.nodes[0]["input"], "channels": [1]}
    network.settings.update(batch=BATCH, rate=1000, **settings)
    return network.write_to("out.f64")


@pytest.mark.parametrize("settings, taps, gaps", [
    ({}, 1, False), ({"directions": 2}, 1, True), ({"highpass": 5}, 2, True),
    ({"memory": 9, "precision": "f64", "highpass": 5}, 1, False)])
def test_mapped_piped_and_wide_samples_give_one_result(new_network, settings, taps, gaps):
    table, results = recording(), {}
    if gaps:
        table[[0, BATCH - 1, 3 * BATCH + 5], [3, WIDTH + 2, 0]] = np.nan, np.inf, np.nan
    for form in ("f32", "npy", "fifo", "f64"):
        network = new_network()
        network.problem["taps"] = taps
        path = on_files(network, table, form, **settings)
        results[form] = np.r_[filter_of(network.local())[:, 0], np.fromfile(path)]
    assert len(results["f32"]) == (2 * WIDTH - 1) * taps + len(table)
    np.testing.assert_array_equal(results["f32"], results["npy"])
    np.testing.assert_array_equal(results["f32"], results["fifo"])
    np.testing.assert_allclose(results["f32"], results["f64"], atol=1e-4
                               if "highpass" in settings else 1e-6)


def test_rows_that_were_compressed_ahead_use_the_filter_in_force(network):
    table = recording()
    path = on_files(network, table, "f32", precision="f64")
    network.penalise("l1", 0.1)
    trace, y = network.traced()[1], table[:, 1:].astype(float)
    expected = [y[BATCH * (i + 1):][:BATCH] @ line["filter"] for i, line in enumerate(trace)]
    np.testing.assert_allclose(np.fromfile(path)[BATCH:], np.vstack(expected)[:, 0], atol=1e-11)


def test_a_file_that_shrinks_under_its_mapping_fails_the_run(network):
    on_files(network, recording(), "f32", reuse=10 ** 9)
    network.launch()
    network.ctl("start")
    network.await_status(lambda status: status["iteration"] > 0)
    os.truncate(network.folder / "1.f32", 0)
    assert "1.f32 shrank" in network.ctl("wait", status=2).stderr
    wait_until(lambda: "the run failed" in network.log("n1"))


@pytest.mark.optimised
@pytest.mark.parametrize("meshed", [True, False], ids=["mesh", "sparse"])
def test_many_daemons_converge(network, meshed):
    count, random = 100 if FULL else 30, np.random.default_rng(1)
    y = random.normal(size=(500, 2 * count))
    d = y[:, ::10].sum(axis=1, keepdims=True) + 0.3 * random.normal(size=(500, 1))
    network.spread(y, [2] * count, d).settings.update(batch="all", reuse=5 * count, timeout=30)
    network.penalise("l1", 0.2)
    if not meshed:
        network.link(sparse_graph(count))
    assert oracles.error(filter_of(network.local()), oracles.lasso(y, d, 0.2)) <= 1e-6


@pytest.mark.optimised
@pytest.mark.parametrize("settings", [{}, {"memory": 5, "highpass": 1, "directions": 2}])
def test_iterations_allocate_nothing(new_network, settings):
    def allocations(batches):
        """Of all processes, as the C library's own profiler counts them."""
        y, d = mixture(1, 100 * batches, 24)
        network = new_network().spread(y, [8] * 3, d)
        network.settings.update(batch=100, rate=100, **settings)
        network.penalise("l1", 0.1)
        network.write_to("out.csv")
        report = network.ctl("local", env={**os.environ, "LD_PRELOAD": "libmemusage.so"}).stderr
        counts = re.findall(r"alloc\|\x1b\[0m +(\d+)", report)
        assert len(counts) == 3 * 4
        return sum(map(int, counts))

    assert allocations(1100) - allocations(100) < 100
