"""Daemons that are started one by one, and driven with dasfctl."""
import itertools
import signal
import socket

import numpy as np
import pytest

import oracles
from harness import (DASFD, FULL, TIME_LIMIT, filter_of, read_output, resident_bytes, run,
                     states_of, wait_until)
from recordings import small_wiener


def endless(network, **settings):
    small_wiener(network, batch="all", reuse=10 ** 9, **settings)


@pytest.mark.parametrize("order", itertools.permutations(["daemons", "writers", "start"]),
                         ids="-".join)
def test_any_order_of_coming_up_loses_no_sample(network, order):
    y, _ = small_wiener(network, 1050)
    path = network.write_to("out.csv")
    network.local()
    expected = path.rename(network.folder / "expected.csv").read_bytes()
    for k, node in enumerate(network.nodes):
        node["input"].update(path=network.fifo(f"{k}.fifo"), format="f64")
    network.save()
    for part in order:
        if part == "writers":
            for k in range(3):
                network.feed(f"{k}.fifo", y[:, 3 * k:3 * k + 3].tobytes(), seed=k)
        elif part == "start":
            start = network.background("start")
        else:
            network.launch("n3", "n1", "n2")
            network.await_listening()
        if part != "writers" and network.daemons and network.others:
            assert start.wait(TIME_LIMIT) == 0
    assert network.json("wait")["state"] == "finished"
    assert path.read_bytes() == expected and len(read_output(path)[0]) == 1050


def test_second_run_with_another_weight_needs_no_restart(network):
    y, d = small_wiener(network, batch="all", reuse=60)
    network.write_to("out.csv")
    network.launch()
    for weight in (0.5, 0.05):
        network.penalise("l1", weight)
        network.ctl("start")
        assert network.json("wait")["weight"] == weight
        x = filter_of(network.json("filter"))
        assert oracles.error(x, oracles.lasso(y, d, weight)) <= 1e-10
        assert np.allclose(read_output(network.folder / "out.csv")[1], y @ x, atol=1e-5)
    assert len(read_output(network.folder / "out.1.csv")[0]) == len(y)


def test_second_run_reads_a_fifo_from_its_next_writer(network):
    y, _ = small_wiener(network)
    network.nodes[2]["input"].update(path=network.fifo("in.fifo"), format="f64")
    network.launch()
    filters = []
    for _ in range(2):
        network.ctl("start")
        network.feed("in.fifo", y[:, 6:].tobytes())
        assert network.json("wait")["iteration"] == 6
        filters.append(filter_of(network.json("filter")))
    assert np.array_equal(*filters)


def test_run_goes_from_idle_through_running_to_stopped(network):
    endless(network)
    network.launch()
    network.await_listening()
    status = network.json("status")
    assert (status["state"], states_of(status)) == ("idle", ["idle"] * 3)
    assert "no run has been started" in network.refusal("wait", status=1)
    network.ctl("start")
    status = network.await_status(lambda status: status["iteration"] > 3)
    assert status["state"] == "running" and "filter" not in status["nodes"][0]
    assert "under way" in network.refusal("start", status=1)
    waiting = network.background("wait")
    stopped = network.json("stop")
    assert stopped["state"] == "stopped" and waiting.wait(TIME_LIMIT) == 0
    assert network.json("filter")["iteration"] == stopped["iteration"]


def test_filter_as_csv_holds_the_same_numbers(network):
    small_wiener(network, outputs=2)
    network.launch()
    network.ctl("start")
    network.ctl("wait")
    lines = network.ctl("filter", "--csv").stdout.splitlines()
    assert lines[0] == "node,channel,out1,out2" and lines[4].startswith("n2,1,")
    assert np.array_equal(np.loadtxt(lines[1:], delimiter=",", usecols=(2, 3)),
                          filter_of(network.json("filter")))


def test_dasfctl_needs_to_reach_only_one_node(network):
    small_wiener(network)
    network.launch()
    for node in network.nodes[:2]:
        node["address"] = f"{network.host}:7499" if node["name"] == "n1" else f"{network.host}:7498"
    network.ctl("start")
    assert states_of(network.json("wait")) == ["active"] * 3


def test_host_names_and_ipv6_are_addresses(network):
    small_wiener(network, sizes=(2, 2))
    for node, (family, host) in zip(network.nodes, [(socket.AF_INET, "localhost"),
                                                    (socket.AF_INET6, "[::1]")]):
        try:
            with socket.create_server((host.strip("[]"), 0), family=family) as probe:
                node["address"] = f"{host}:{probe.getsockname()[1]}"
        except OSError:
            pytest.skip("this machine has no IPv6 loopback")
    network.launch()
    network.ctl("start")
    assert network.json("wait")["iteration"] == 6


def test_status_names_the_pipe_that_has_no_writer(network):
    small_wiener(network)
    network.nodes[1]["input"].update(path=network.fifo("left.fifo"), format="f64")
    network.launch()
    network.ctl("start")
    status = network.await_status(lambda status: status["state"] == "waiting")
    assert "left.fifo" in status["reason"] and "writer" in status["nodes"][1]["reason"]


def test_status_shows_a_node_that_is_down(network):
    small_wiener(network)
    assert "is dasfd running?" in network.refusal("status", status=1)
    network.launch("n2", "n3")
    network.await_listening()
    first = network.json("status")["nodes"][0]
    assert first["state"] == "down" and "7401" in first["reason"]


def test_run_waits_for_a_suspended_daemon_and_goes_on(network):
    endless(network, timeout=0.3)
    network.launch()
    network.ctl("start")
    network.daemons["n2"].send_signal(signal.SIGSTOP)
    held = network.await_status(lambda status: status["nodes"][1]["state"] == "down")
    assert held["state"] == "waiting" and "n2" in held["reason"]
    network.daemons["n2"].send_signal(signal.SIGCONT)
    network.await_status(lambda status: status["iteration"] > held["iteration"] + 5)


def test_port_in_use_is_named(network):
    small_wiener(network)
    with socket.create_server((network.host, 7402)):
        message = run(DASFD, "-c", network.save(), "--node", "n2", status=2).stderr
    assert '"n2"' in message and f"{network.host}:7402" in message and "in use" in message


def test_daemons_whose_configurations_disagree_do_not_start(network):
    small_wiener(network)
    network.launch("n1", "n2")
    network.nodes[2]["input"]["channels"] = [1, 2]
    network.launch("n3")
    del network.nodes[2]["input"]["channels"]
    network.await_listening()
    message = network.refusal("start")
    assert '"n3"' in message and "disagree about the nodes' streams" in message


def test_start_reports_a_file_that_a_daemon_cannot_open(network):
    small_wiener(network)
    (network.folder / "y3.f64").rename(network.folder / "away")
    network.launch()
    assert "y3.f64: No such file" in network.refusal("start")
    (network.folder / "away").rename(network.folder / "y3.f64")
    network.ctl("start")
    assert network.json("wait")["state"] == "finished"


@pytest.mark.optimised
def test_eeg_daemon_is_small_and_does_not_grow(network, eeg):
    eeg.read_in_place(network, "Fpz")
    network.penalise("l1", 10)
    network.settings.update(batch="all", reuse=300)
    network.launch()
    network.ctl("start")
    network.ctl("wait")
    pids = [daemon.pid for daemon in network.daemons.values()]
    peak = max(resident_bytes(pid, "VmHWM") for pid in pids)
    assert peak < 25 * 2 ** 20

    network.settings.update(batch=160, reuse=800 if FULL else 120)
    network.ctl("start")
    wait_until(lambda: network.json("status")["iteration"] > 3000)
    early = [resident_bytes(pid, "RssAnon") for pid in pids]
    assert network.json("wait")["iteration"] == 125 * network.settings["reuse"]
    late = [resident_bytes(pid, "RssAnon") for pid in pids]
    print(f"peak {peak / 2 ** 20:.1f} MiB, growth {np.subtract(late, early)} bytes")
    assert np.max(np.subtract(late, early)) < 128 * 1024
