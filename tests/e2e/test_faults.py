"""Daemons that are killed and suspended."""
import signal

import numpy as np
import pytest

import oracles
from harness import FULL, filter_of, read_output, states_of, wait_until
from recordings import is_optimal, looping, mixture, small_wiener


def strike(network, name, how):
    if how == "kill":
        network.kill(name)
    else:
        network.daemons[name].send_signal(signal.SIGSTOP)


def revive(network, name, how):
    if how == "kill":
        network.launch(name)
    else:
        network.daemons[name].send_signal(signal.SIGCONT)


@pytest.mark.parametrize("victim, how", [
    (victim, how) for victim in range(4) for how in ("kill", "stop")
    if FULL or (victim, how) in [(0, "stop"), (1, "kill"), (2, "kill")]])
def test_live_run_goes_on_without_a_node_and_takes_it_back(network, victim, how):
    y, d = looping(network)
    holder = 2 if victim == 3 else 3
    network.nodes[holder]["reference"] = network.nodes[0].pop("reference")
    network.launch()
    network.ctl("start")
    network.await_filter(is_optimal(y, d))
    strike(network, f"n{victim + 1}", how)
    result = network.await_filter(is_optimal(y, d, without=[victim]))
    assert result["state"] == "running" and states_of(result)[victim] == "down"
    assert any(f'regrouping, because node "n{victim + 1}"' in network.log(name)
               for name in network.daemons)
    revive(network, f"n{victim + 1}", how)
    back = network.await_filter(is_optimal(y, d))
    # The output is that of an earlier filter, so that must have settled too.
    x = filter_of(network.await_filter(lambda result: result["iteration"] > back["iteration"] + 8))
    network.ctl("stop")
    numbers, rows = read_output(network.folder / "out.csv")
    assert numbers[0] == 0 and np.diff(numbers).min() == 1
    assert np.count_nonzero(np.diff(numbers) > 1) == (victim == 1)
    assert np.allclose(rows[-50:], y @ x, atol=1e-3)


def test_without_the_reference_the_filter_is_held_and_the_output_goes_on(network):
    y, d = looping(network)
    network.launch()
    network.ctl("start")
    network.await_filter(is_optimal(y, d))
    network.kill("n1")
    held = network.await_status(lambda status: status["state"] == "waiting")
    assert "for want of reference" in held["reason"] and '"n1" is down' in held["reason"]
    later = network.await_status(lambda s: s["skipped_batches"] > held["skipped_batches"] + 10)
    assert later["iteration"] == held["iteration"]
    network.launch("n1")
    network.await_filter(is_optimal(y, d))
    network.ctl("stop")
    numbers, _ = read_output(network.folder / "out.csv")
    assert np.array_equal(numbers, np.arange(len(numbers)))


@pytest.mark.parametrize("victim, name, settings", [
    (1, "out.csv", {}), (2, "out.f32", {}), (2, "out.csv", {"rate": 100, "memory": 20})])
def test_run_that_is_not_live_waits_and_drops_nothing(network, victim, name, settings):
    y, d = small_wiener(network, 150_030, batch=50, timeout=0.5, **settings)
    path = network.write_to(name, "n3")
    network.launch()
    network.ctl("start")
    wait_until(path.exists)
    network.kill(f"n{victim + 1}")
    held = network.await_status(lambda status: status["state"] == "waiting")
    assert f'"n{victim + 1}" is down' in held["reason"]
    with open(path, "ab") as output:  # as if it had died in the middle of a row
        output.write(b"12" * (victim == 2))
    network.launch(f"n{victim + 1}")
    assert network.json("wait")["state"] == "finished"
    rows = np.fromfile(path, "<f4")[:, None] if name == "out.f32" else read_output(path)[1]
    assert len(rows) == len(y) and np.mean((rows - d) ** 2) < 0.15


def test_restarted_daemon_on_a_pipe_stays_out_and_says_so(network):
    y, d = looping(network)
    network.nodes[2]["input"].update(path=network.fifo("in.fifo"), format="f64")
    network.launch()
    network.ctl("start")
    with open(network.folder / "in.fifo", "wb") as pipe:
        pipe.write(np.tile(y[:, 6:9], (10, 1)).tobytes())
    network.await_status(lambda status: status["iteration"] > 3)
    network.kill("n3")
    network.launch("n3")
    status = network.await_status(lambda status: status["nodes"][2]["state"] == "waiting"
                                  and "lost its place in" in status["nodes"][2]["reason"])
    assert status["state"] == "running"
    network.await_filter(is_optimal(y, d, without=[2]))


def test_node_that_missed_the_stop_learns_of_it(network):
    looping(network)
    network.launch()
    network.ctl("start")
    strike(network, "n3", "stop")
    wait_until(lambda: "3 of 4 nodes" in network.log("n1"))
    network.ctl("stop")
    revive(network, "n3", "stop")
    wait_until(lambda: "the run has stopped" in network.log("n3"))


def test_ring_of_links_routes_around_a_dead_node(network):
    y, d = looping(network)
    network.link([(0, 2), (2, 1), (1, 3), (3, 0)]).launch()
    network.ctl("start")
    network.kill("n3")
    network.await_filter(is_optimal(y, d, without=[2]))


def test_autostart_needs_no_command_and_waits_for_the_last_daemon(network):
    y, d = mixture(1, 300, 6)
    network.spread(y, [2] * 3, d).settings.update(batch="all", reuse=60, autostart=True)
    network.write_to("out.csv").write_text("from before")
    network.launch("n3", "n1")
    network.await_listening()
    assert '"n2" is down' in network.await_status(lambda s: s["state"] == "waiting")["reason"]
    network.launch("n2")
    network.ctl("wait")
    assert oracles.error(filter_of(network.json("filter")), oracles.least_squares(y, d)) < 1e-10
    assert (network.folder / "out.1.csv").read_text() == "from before"
