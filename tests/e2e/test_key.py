"""The network key, and what a daemon's port withstands."""
import resource
import socket
import struct
import subprocess
import time

import numpy as np
import pytest

from harness import (DASFCTL, DASFD, FULL, TIME_LIMIT, read_output, resident_bytes, run, total,
                     wait_until)
from recordings import looping, small_wiener


def test_keygen_writes_a_private_key_and_replaces_none(tmp_path):
    for name in "ab":
        run(DASFCTL, "keygen", tmp_path / name)
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o600
    first = (tmp_path / "a").read_text()
    assert len(bytes.fromhex(first)) == 32 and first != (tmp_path / "b").read_text()
    assert "File exists" in run(DASFCTL, "keygen", tmp_path / "a", status=2).stderr
    assert (tmp_path / "a").read_text() == first


@pytest.mark.parametrize("mode, text, expected", [
    (0o644, None, "chmod 600"), (0o640, None, "chmod 600"), (0o600, "hunter2", "is no key")])
def test_key_that_is_readable_or_weak_is_refused(network, mode, text, expected):
    small_wiener(network)
    key = network.secure()
    key.chmod(mode)
    if text:
        key.write_text(text)
    assert expected in network.refusal("check") and expected in network.refusal("status")
    assert expected in run(DASFD, "-c", network.path, "--node", "n1", status=2).stderr


@pytest.mark.parametrize("theirs", [None, "other.key"])
def test_without_the_key_nothing_is_read_or_controlled(network, theirs):
    small_wiener(network, batch="all", reuse=10 ** 9)
    network.secure()
    run(DASFCTL, "keygen", network.folder / "other.key")
    network.launch()
    network.ctl("start")
    network.config["key_file"] = theirs
    for command in ("status", "filter", "stop"):
        assert "the likely cause is that it" in network.refusal(command, status=1)
    network.config["key_file"] = "network.key"
    assert network.json("status")["state"] == "running"


@pytest.mark.parametrize("theirs", [None, "other.key"])
def test_daemon_without_the_key_cannot_join(network, theirs):
    looping(network, autostart=True, timeout=0.3)
    network.secure()
    run(DASFCTL, "keygen", network.folder / "other.key")
    network.launch("n1", "n2", "n3")
    network.config["key_file"] = theirs
    network.launch("n4")
    network.config["key_file"] = "network.key"
    network.await_listening()
    outsider = network.await_status(lambda status: status["iteration"] > 10
                                    and "key" in status["nodes"][3]["reason"])["nodes"][3]
    assert outsider["state"] == "down" and "2 of 4" not in network.log("n4")


def test_openssl_agrees_that_it_is_tls_1_3_with_a_fresh_exchange(network):
    small_wiener(network)
    key = network.secure().read_text().strip()
    network.launch("n1")
    network.await_listening()

    def connect(*options):
        return subprocess.run(["openssl", "s_client", "-connect", f"{network.host}:7401", *options],
                              input=b"", capture_output=True, timeout=TIME_LIMIT).stdout.decode()

    shown = connect("-psk", key)
    assert "Reused, TLSv1.3" in shown and "Server Temp Key: X25519" in shown
    for options in (["-psk", key[::-1]], ["-psk", key, "-tls1_2"], []):
        assert "Reused" not in connect(*options)


@pytest.mark.parametrize("secured", [False, True])
def test_capture_shows_samples_only_without_a_key(network, router, secured):
    _, d = small_wiener(network)
    network.config["insecure"] = True
    if secured:
        network.secure()
    wires = router()
    network.launch()
    network.ctl("start")
    network.ctl("wait")
    captured = b"".join(wires.capture)
    for secret in (d[100:104].astype("<f4").tobytes(), b"wiener"):
        assert (secret in captured) != secured


def test_replayed_datagrams_get_no_answer(network, router):
    small_wiener(network, sizes=(3, 3), timeout=1)
    network.nodes[1]["input"].update(path=network.fifo("in.fifo"), format="f64")
    network.secure()
    wires = router()
    network.launch()
    network.ctl("start")

    def datagrams(sender):
        return [packet for packet in wires.capture if packet[9] == 17 and packet[15] == sender]

    pings = wait_until(lambda: len(datagrams(1)) >= 4 and datagrams(1))
    network.ctl("stop")
    wait_until(lambda: "stopped" in network.log("n2"))
    network.ctl("status")
    answers = len(datagrams(2))
    for packet in pings * 5:
        wires.inject(packet)
    network.ctl("status")  # goes through the same daemon, after them
    assert answers > 0 and len(datagrams(2)) <= answers + 1  # one may have been under way


@pytest.mark.optimised
@pytest.mark.parametrize("secured", [False, True])
def test_unknown_peers_leave_a_run_undisturbed_under_a_memory_cap(network, secured):
    looping(network, timeout=5)
    if secured:
        network.secure()
    network.launch(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 ** 30,) * 2))
    network.ctl("start")
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    address, random = (network.host, 7401), np.random.default_rng(1)
    idle = [socket.create_connection(address) for _ in range(1000)]
    openings = [b"", b"GET / HTTP/1.0\r\n\r\n", struct.pack("<I", 2 ** 31), b"\x10\0\0\0\1\0",
                b"\x16\3\1\x3f\xff\1\1\xff\xff"]
    for opening in openings * 20:
        with socket.create_connection(address) as stream, socket.socket(
                type=socket.SOCK_DGRAM) as datagram:
            datagram.sendto(opening + random.bytes(60), address)
            try:
                stream.sendall(opening + random.bytes(100_000))
            except ConnectionError:
                pass
    before = network.json("status")["iteration"]
    network.await_status(lambda status: status["iteration"] > before + 5)
    assert resident_bytes(network.daemons["n1"].pid, "VmHWM") < 40 * 2 ** 20
    assert not any("regrouping" in network.log(name) for name in network.daemons)
    assert np.all(np.diff(read_output(network.folder / "out.csv")[0]) == 1)
    for stream in idle:
        stream.close()


@pytest.mark.optimised
@pytest.mark.parametrize("count", [4, 64] if FULL else [4])
def test_idle_node_sends_under_300_bytes_a_second(network, router, count):
    """Both before a run, and in one that waits for its inputs. IP headers count."""
    small_wiener(network, sizes=[1] * count)
    for k, node in enumerate(network.nodes):
        node["input"].update(path=network.fifo(f"{k}.fifo"), format="f64")
    network.secure()
    wires = router()
    network.launch()
    network.await_listening()
    assert total(network.json("status"), "bytes_raw") == 0
    for command in ("status", "start"):
        network.ctl(command)
        time.sleep(4 if command == "start" else 0.5)  # connections are made on the first ping
        first, began = len(wires.capture), time.monotonic()
        time.sleep(4 if command == "start" else 1)
        sent = np.bincount([packet[15] for packet in wires.capture[first:]] + [0],
                           [len(packet) for packet in wires.capture[first:]] + [0])
        print(count, command, sent.max() / (time.monotonic() - began))
        assert sent.max() / (time.monotonic() - began) < 300
