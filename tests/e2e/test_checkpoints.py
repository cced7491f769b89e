"""The filter that a daemon keeps in its state_dir."""
import shutil
import subprocess
import time

import numpy as np
import pytest

import oracles
from harness import DASFCTL, FULL, ROOT, filter_of, read_trace, run, wait_until
from recordings import is_optimal, looping, small_wiener


def keep_state(network):
    for node in network.nodes:
        node["state_dir"] = "state"
    return network.folder / "state"


def test_whole_network_resumes_from_its_filter_after_a_power_cut(network):
    y, d = looping(network, autostart=True)
    state = keep_state(network)
    network.launch()
    network.await_listening()
    network.await_filter(is_optimal(y, d))
    for _ in range(2):  # the first new one may have been made before that
        before = [path.stat().st_mtime_ns for path in sorted(state.glob("*.checkpoint"))]
        wait_until(lambda: len(now := sorted(state.glob("*.checkpoint"))) == 4 and all(
            path.stat().st_mtime_ns > old for path, old in zip(now, before)))
    for name in list(network.daemons):
        network.kill(name)
    network.launch()
    wait_until(lambda: (network.folder / "out.1.csv").exists())
    network.await_status(lambda status: status["iteration"] > 1)
    network.ctl("stop")
    first_rows = np.loadtxt(network.folder / "out.csv", delimiter=",", skiprows=1)[:50, 1:]
    assert np.allclose(first_rows, y @ oracles.least_squares(y, d), atol=1e-3)


def test_only_a_daemons_first_run_resumes(network):
    y, d = small_wiener(network, batch="all", reuse=60)
    keep_state(network)
    network.local()
    network.settings["reuse"] = 1
    network.launch()
    errors = []
    for _ in range(2):
        network.ctl("start")
        network.ctl("wait")
        errors.append(oracles.error(filter_of(network.json("filter")), oracles.least_squares(y, d)))
    assert errors[0] < 1e-10 and errors[1] > 1e-2


def test_kills_at_random_moments_never_leave_a_bad_checkpoint(network):
    small_wiener(network, sizes=[40], batch="all", reuse=10 ** 9, timeout=0.05, autostart=True)
    state, random = keep_state(network), np.random.default_rng(1)
    for kill in range(100 if FULL else 15):
        network.launch()
        wait_until(lambda: (state / "n1.checkpoint").exists() and "epoch" in network.log("n1"))
        wait_until(lambda: kill == 0 or "checkpoint" in network.log("n1"))
        time.sleep(random.uniform(0, 0.06))
        network.kill("n1")
        assert "warning" not in network.log("n1")


@pytest.mark.parametrize("harm, expected", [
    ("cut", "it is damaged"), ("flip", "it is damaged"), ("empty", "it is damaged"),
    ("later", "it has version 9"), ("nodes", "other nodes"), ("channels", "other channels")])
def test_checkpoint_that_does_not_fit_is_set_aside(network, harm, expected):
    small_wiener(network)
    path = keep_state(network) / "n2.checkpoint"
    network.local()
    data = path.read_bytes()
    data = {"cut": data[:-3], "flip": data[:-20] + bytes([data[-20] ^ 1]) + data[-19:],
            "empty": b"", "later": data[:16] + b"\11" + data[17:]}.get(harm, data)
    path.write_bytes(data)
    if harm == "nodes":
        network.nodes[2]["name"] = "other"
    if harm == "channels":
        network.nodes[1]["input"]["channels"] = [3, 2, 1]
    assert any('"n2"' in warning and expected in warning for warning in network.local()["warnings"])
    assert (path.parent / "n2.aside-1.checkpoint").read_bytes() == data


def test_full_disk_is_reported_until_it_has_room_again(network):
    looping(network, timeout=0.4)
    state = keep_state(network)
    state.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "none", state]).returncode:
        pytest.skip("this user cannot mount a small file system")
    try:
        (state / "ballast").write_bytes(bytes(65536))
        network.launch()
        network.ctl("start")
        status = network.await_status(lambda status: status["warnings"])
        assert "No space left on device" in status["warnings"][0]
        (state / "ballast").unlink()
        assert network.await_status(lambda status: not status["warnings"])["iteration"] > 0
    finally:
        subprocess.run(["umount", "--lazy", state], check=True)


def test_stored_checkpoint_of_version_1_is_resumed_from(tmp_path):
    """It holds the last filter of the stored trace."""
    stored = ROOT / "tests" / "samples" / "v1"
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    run(DASFCTL, "local", "-c", "resume.yaml", cwd=tmp_path)
    y = np.loadtxt(stored / "input.csv", delimiter=",", skiprows=1)[:8, :4]
    rows = np.loadtxt(tmp_path / "resumed.csv", delimiter=",", skiprows=1)[:8, 1:]
    assert np.allclose(rows, y @ read_trace(stored / "trace.jsonl")[-1]["filter"], atol=1e-5)
