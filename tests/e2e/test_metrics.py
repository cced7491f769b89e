"""The Prometheus endpoint."""
import os
import signal
import socket

import pytest

import oracles
from harness import DASFD, TIME_LIMIT, run, wait_until
from recordings import looping, small_wiener
from viewers import scrape


def test_metrics_tell_the_run_and_pass_promtool(network):
    y, d = small_wiener(network, batch="all", reuse=60)
    network.penalise("l1", 0.3)
    address = network.nodes[1]["metrics"] = f"{network.host}:9400"
    network.launch()
    network.await_listening()
    assert scrape(address)['dasf_run_state{node="n2",state="idle"}'] == 1
    with socket.create_connection((network.host, 9400)) as stuck:
        stuck.sendall(b"GET /metr")
        network.ctl("start")
        network.ctl("wait")
        metrics = scrape(address)
    best = oracles.lasso(y, d, 0.3)
    assert metrics['dasf_run_state{node="n2",state="finished"}'] == 1
    assert metrics['dasf_iterations_total{node="n2"}'] == 60
    assert metrics['dasf_raw_bytes_total{node="n2"}'] == 600 * 3 * 4
    assert metrics['dasf_sent_bytes_total{node="n2"}'] > 600 * 4
    assert metrics['dasf_objective{node="n2"}'] == pytest.approx(
        oracles.wiener_cost(y, d, best, 0.3), rel=1e-6)
    share = 100 * (1 - oracles.wiener_cost(y, d, best) / (d ** 2).mean())
    assert metrics['dasf_quality{node="n2",measure="variance explained",unit="%"}'] == (
        pytest.approx(share, rel=1e-6))
    assert metrics['dasf_frozen{node="n2"}'] == 0
    assert [value
            for name, value in metrics.items() if "channel" in name] == list(best[3:6, 0] != 0)


def test_metrics_tell_when_the_filter_is_frozen(network):
    looping(network)
    address = network.nodes[1]["metrics"] = f"{network.host}:9400"
    network.launch()
    network.ctl("start")
    network.ctl("freeze")
    assert scrape(address)['dasf_frozen{node="n2"}'] == 1


@pytest.mark.parametrize("asked, code",
                         [("GET /", 404), ("POST /metrics", 405), ("HEAD /metrics", 200)])
def test_only_the_metrics_are_served(network, asked, code):
    small_wiener(network)
    network.nodes[0]["metrics"] = f"{network.host}:9400"
    network.launch("n1")
    network.await_listening()
    with socket.create_connection((network.host, 9400)) as client:
        client.sendall(f"{asked} HTTP/1.0\r\n\r\n".encode())
        assert int(client.recv(100).split()[1]) == code


def test_scraper_beyond_the_limit_is_served_once_the_others_have_left(network):
    small_wiener(network)
    network.nodes[0]["metrics"] = f"{network.host}:9400"
    network.launch("n1")
    network.await_listening()
    daemon = network.daemons["n1"]

    def descriptors():
        return len(os.listdir(f"/proc/{daemon.pid}/fd"))

    before = descriptors()
    idle = [socket.create_connection((network.host, 9400)) for _ in range(64)]
    wait_until(lambda: descriptors() >= before + 64)
    with socket.create_connection((network.host, 9400), timeout=TIME_LIMIT) as client:
        client.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        network.ctl("ping", "--node", "n1")  # by now the server has stopped listening
        daemon.send_signal(signal.SIGSTOP)  # so that all leave in one turn, with no event after it
        for connection in idle:
            connection.close()
        daemon.send_signal(signal.SIGCONT)
        assert int(client.recv(100).split()[1]) == 200


def test_a_port_that_is_taken_is_named_but_no_matter_to_a_local_run(network):
    small_wiener(network)
    network.nodes[0]["metrics"] = f"{network.host}:9400"
    with socket.create_server((network.host, 9400)):
        message = run(DASFD, "-c", network.save(), "--node", "n1", status=2).stderr
        assert f'node "n1": metrics: cannot listen on {network.host}:9400' in message
        assert network.local()["state"] == "finished"
