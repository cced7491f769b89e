"""`dasfctl freeze` and `learn` in a running network, and `run.latency`."""
import json
import shutil

import numpy as np
import pytest

from harness import ROOT, filter_of, read_output, total, wait_until
from recordings import is_optimal, looping, mixture, small_wiener


def rows_in(path):
    return path.read_bytes().count(b"\n") - 1 if path.exists() else 0


def await_more_rows(path, count):
    """Returns the range of `count` rows that are all written after this call began."""
    first = rows_in(path) + 200
    wait_until(lambda: rows_in(path) >= first + count)
    return slice(first, first + count)


def assert_filtered_by(path, rows, y, x):
    numbers, values = read_output(path)
    np.testing.assert_allclose(values[rows], y[numbers[rows] % len(y)] @ x, atol=1e-9)


def launch_looping(network, **settings):
    y, d = looping(network, **settings)
    for node in network.nodes:
        node["state_dir"] = "state"
    network.launch()
    return y, d, network.folder / "out.csv"


@pytest.mark.parametrize("settings", [{}, {"memory": 1, "latency": 0.02}], ids=str)
def test_freeze_and_learn_lose_no_row_though_a_node_restarts_between(network, settings):
    y, d, output = launch_looping(network, timeout=4, **settings)
    network.ctl("start")
    network.await_status(lambda status: status["iteration"] > 4)
    frozen = network.json("freeze")
    x = filter_of(network.json("filter"))
    network.kill("n4")  # at once, long before the checkpoint's period is over
    network.launch("n4")
    wait_until(lambda: "resuming from the filter" in network.log("n4"))
    network.await_status(lambda status: all(node["state"] == "active" and node["samples"] > 0
                                            for node in status["nodes"]))
    rows = await_more_rows(output, 300)
    after = network.json("filter")
    assert frozen["learning"] is after["learning"] is False and after["warnings"] == []
    assert after["iteration"] == frozen["iteration"] and np.array_equal(filter_of(after), x)

    assert network.json("learn")["learning"] is True
    network.await_status(lambda status: status["iteration"] > frozen["iteration"] + 8)
    assert not np.array_equal(filter_of(network.json("filter")), x)
    network.ctl("stop")
    numbers, _ = read_output(output)
    assert np.array_equal(numbers, np.arange(len(numbers)))
    assert_filtered_by(output, rows, y, x)


@pytest.mark.parametrize("last", ["freeze", "learn"])
def test_checkpoint_remembers_whether_the_network_was_frozen(network, last):
    y, d, output = launch_looping(network, autostart=True)
    network.await_listening()
    network.await_status(lambda status: status["iteration"] > 4)
    network.ctl("freeze")
    x = filter_of(network.json("filter"))
    network.ctl(last)
    for name in list(network.daemons):
        if last == "learn":  # a clean end, since only a freeze waits for the checkpoints
            network.daemons[name].terminate()
            network.daemons[name].wait()
        network.kill(name)
    output.unlink()
    network.launch()
    network.await_listening()
    if last == "learn":
        assert network.await_filter(is_optimal(y, d))["learning"] is True
        return
    await_more_rows(output, 300)
    result = network.json("stop")
    assert (result["iteration"], result["learning"]) == (0, False)
    assert_filtered_by(output, slice(None), y, x)


def test_stored_checkpoint_of_version_2_resumes_frozen(network):
    shutil.copytree(ROOT / "tests" / "samples" / "v1", network.folder, dirs_exist_ok=True)
    shutil.copytree(ROOT / "tests" / "samples" / "v2", network.folder, dirs_exist_ok=True)
    network.load((network.folder / "resume.yaml").read_text())
    result = network.local()
    saved = json.loads((network.folder / "filter.json").read_text())
    assert (result["iteration"], result["learning"]) == (0, False)
    for key in ("filter", "patterns"):
        assert np.array_equal(filter_of(result, key), filter_of(saved, key))


def test_frozen_network_sends_only_the_terms_of_its_output(network):
    _, _, output = launch_looping(network, batch=1000, rate=20000, memory=1, timeout=20)
    network.ctl("start")
    network.await_status(lambda status: status["iteration"] > 2)
    before = network.json("freeze")
    await_more_rows(output, 20000)
    after = network.json("stop")
    rows = after["nodes"][0]["samples"] - before["nodes"][0]["samples"]
    sent = total(after, "bytes_sent") - total(before, "bytes_sent")
    assert sent == pytest.approx(3 * rows * 8, rel=0.2)


def test_freeze_needs_a_run(network):
    small_wiener(network)
    network.launch()
    network.await_listening()
    assert "no run is under way" in network.refusal("freeze", status=1)


def labelled(network, y):
    network.spread(y, [3, 3, 3]).problem["kind"] = "csp"
    network.nodes[1]["labels"] = network.raw("labels", np.arange(len(y)) // 70 % 3)


@pytest.mark.parametrize("kind", ["wiener", "csp"])
@pytest.mark.parametrize("settings", [{}, {"memory": 5}, {"highpass": 5}], ids=str)
def test_latency_changes_neither_the_filter_nor_the_output(new_network, kind, settings):
    results, outputs = [], []
    for latency in ({}, {"latency": 0.07}):
        network = new_network()
        y, d = mixture(1, 1234, 9)
        y[410, 7] = np.nan
        labelled(network, y) if kind == "csp" else network.spread(y, [3, 3, 3], d)
        network.settings.update(batch=200, rate=100, precision="f64", **settings, **latency)
        path = network.write_to("out.csv", "n3")
        results.append(network.local())
        outputs.append(read_output(path)[1])
    assert results[0]["iteration"] == results[1]["iteration"] > 3
    np.testing.assert_allclose(filter_of(results[1]), filter_of(results[0]), atol=1e-9)
    np.testing.assert_allclose(outputs[1], outputs[0], atol=1e-9)


@pytest.mark.parametrize("live", [False, True])
def test_rows_come_out_before_their_batch_is_complete(network, live):
    y, d = mixture(1, 48, 6)
    network.spread(y, [3, 3], d)
    network.nodes[1]["input"]["path"] = network.fifo("y.f64.fifo")
    network.nodes[1]["input"]["format"] = "f64"
    network.settings.update(batch=320, rate=160, latency=0.1, live=live, timeout=60)
    output = network.write_to("out.csv")
    network.launch()
    network.ctl("start")
    with open(network.folder / "y.f64.fifo", "wb", buffering=0) as pipe:
        for first in (0, 16):
            pipe.write(y[first:first + 16, 3:].tobytes())
            wait_until(lambda: rows_in(output) == first + 16)
        assert network.json("stop")["iteration"] == 0


@pytest.mark.parametrize("settings, message", [
    ({"latency": 0.1}, "run.latency is in seconds, so it needs run.rate"),
    ({"latency": 0.1, "rate": 100, "batch": "all"}, "cannot wait for a whole recording"),
    ({"latency": 0, "rate": 100}, "run.latency must be")])
def test_latency_that_cannot_be_kept_is_refused(network, settings, message):
    small_wiener(network, **settings)
    network.write_to("out.csv")
    assert message in network.refusal()
