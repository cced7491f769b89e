"""What goes over the wire, as the kernel counts it."""
import subprocess
from pathlib import Path

import pytest

import budgets
from harness import run, total
from recordings import small_wiener


@pytest.fixture
def loopback_bytes(network):
    """Puts the network in a namespace of its own. Gives a function that reads its counter."""
    holder = subprocess.Popen(["unshare", "--user", "--map-root-user", "--net", "sh", "-c",
                               "ip link set lo up && echo up && exec cat"],
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    network.others.append(holder)
    if holder.stdout.readline() != b"up\n":
        pytest.skip("this machine does not allow network namespaces")
    network.prefix = ["nsenter", "--target", str(holder.pid), "--user", "--net",
                      "--preserve-credentials"]
    run(*network.prefix, "true")

    def read():
        lines = Path(f"/proc/{holder.pid}/net/dev").read_text().splitlines()
        return next(int(line.split(":")[1].split()[0]) for line in lines if "lo:" in line)

    return read


def test_wire_carries_little_more_than_the_compressed_samples(network, loopback_bytes):
    nodes, batch, batches = 8, 4000, 16
    small_wiener(network, batch * batches, [32] * nodes, batch=batch)
    result = network.local()
    # Each other node's signal, and the reference whenever its node is not the updater.
    needed = 4 * batch * (batches * (nodes - 1) + batches - batches // nodes)
    counted, reported = loopback_bytes(), total(result, "bytes_sent")
    print(f"needed {needed}, bytes_sent {reported}, on the wire {counted}")
    assert needed <= reported <= counted <= 1.15 * needed
    assert counted <= 1.1 * reported
    assert total(result, "bytes_raw") == 4 * batch * batches * 32 * nodes


@pytest.mark.optimised
def test_kernel_counts_little_more_than_the_budget_on_eeg(network, loopback_bytes, eeg):
    """The kernel adds the TCP and IP headers, the acknowledgements, and what dasfctl exchanges."""
    y, d = eeg.split("Cz")
    budgets.spread_as_f32(network, y, [7] * 9, d)
    network.settings.update(rate=eeg.rate, memory=60, budget=0.1)
    network.penalise("l1", 3)
    result = network.local()
    counted = loopback_bytes() / total(result, "bytes_raw")
    print(f"bytes_sent {budgets.traffic_of(result):.4f} of raw, and on the wire {counted:.4f}")
    assert budgets.traffic_of(result) <= 0.1 and counted <= 0.15


@pytest.mark.parametrize("links", [None, [(0, 1), (1, 2), (1, 3)]])
@pytest.mark.parametrize("settings", [
    {}, {"reuse": 3}, {"precision": "f64"}, {"rate": 1000, "memory": 5, "sketch": 400},
    {"directions": 2, "reuse": 20}])
def test_check_forecasts_each_nodes_traffic(network, settings, links):
    small_wiener(network, 12_000, [8] * 4, outputs=2, batch=1000, **settings)
    network.write_to("out.csv", "n2")
    if links:
        network.link(links)
    forecast, result = network.json("check"), network.local()
    for expected, node in zip(forecast["nodes"], result["nodes"]):
        assert node["bytes_sent"] == pytest.approx(12 * expected["batch_bytes_sent"], rel=0.03)
        assert node["bytes_raw"] == 12 * expected["batch_bytes_raw"]


def test_check_warns_when_reuse_costs_more_than_raw(network):
    small_wiener(network, reuse=50)
    assert "times the bytes of the raw signals" in network.json("check")["warnings"][0]
