"""Each fault gets its place, its cause and the contract's exit status."""
import os
import signal

import pytest

from harness import DASFCTL, DASFD, TIME_LIMIT, read_output, run, wait_until
from recordings import small_wiener

GOOD = """\
version: 1
problem: {kind: wiener, penalty: {kind: l1, weight: 0.1}}
run: {batch: 2}
nodes:
  - name: front
    address: 127.0.0.1:7401
    input: {path: in.csv, channels: [Fz, Cz]}
    reference: {path: in.csv, channels: [Pz]}
  - name: back
    address: 127.0.0.1:7402
    input: {path: in.csv, channels: [Oz]}
"""
ROWS = "Fz,Cz,Pz,Oz\n1,2,3,4\n2,1,5,3\n0,3,1,1\n4,1,2,2\n3,3,1,0\n"


def message_for(network, command, config=GOOD, rows=ROWS):
    network.path.write_text(config)
    (network.folder / "in.csv").write_text(rows)
    message = run(DASFCTL, command, "-c", "network.yaml", cwd=network.folder, status=2).stderr
    assert len(message.splitlines()) == 1
    return message


@pytest.mark.parametrize("old, new, expected", [
    ("batch: 2", "bacth: 2", 'network.yaml:3: unknown key "bacth" in run (did you mean "batch"?)'),
    ("run:", "version: 1\nrun:", 'network.yaml:3: the key "version" is repeated'),
    ("version: 1", "version: 2", "network.yaml:1: the file has version 2"),
    ("wiener", "weiner", 'did you mean "wiener"?'),
    ("0.1", "-1", "network.yaml:2: problem.penalty.weight must be a number from 0 up"),
    ("batch: 2", "batch: 2.5", "run.batch must be a whole number"),
    ("batch: 2", "batch: 2, highpass: 1", "needs run.rate"),
    ("batch: 2", "batch: 2, live: true", "run.live goes by the clock, so it needs run.rate"),
    ("name: back", "name: back\n    metrics: 9000", "metrics must be host:port"),
    ("name: back", "name: front", "already used at network.yaml:5"),
    ("    reference: {path: in.csv, channels: [Pz]}\n", "", "give one node a `reference`"),
    ("  - name: back", "\t- name: back", "network.yaml:9: this is not valid YAML"),
    ("in.csv, channels: [Oz]", "gone.csv", 'network.yaml:11: node "back": cannot open gone.csv'),
    ("[Oz]", "[0z]", 'network.yaml:11: node "back": in.csv has no channel "0z" (did you mean "Oz'),
    ("[Oz]", "[5]", "in.csv has no channel 5"),
    ("batch: 2", "batch: 6", "in.csv ends after 5 samples, which is less than one batch of 6"),
    ("kind: wiener", "kind: wiener, outputs: 2", "the reference has 1 channel"),
])
@pytest.mark.parametrize("command", ["check", "local"])
def test_fault_in_the_configuration_is_named(network, command, old, new, expected):
    assert expected in message_for(network, command, config=GOOD.replace(old, new))


@pytest.mark.parametrize("old, new, expected", [
    ("0,3,1,1", "0,x3,1,1", 'in.csv:4: column 2 (Cz) holds "x3", which is not a number'),
    ("0,3,1,1", "0,3,1", "in.csv:4: the row has 3 cells, but the first had 4"),
    (ROWS, "", "in.csv is empty"),
    (ROWS, "Fz,Cz,Pz,Oz\n", "in.csv holds no samples"),
])
@pytest.mark.parametrize("command", ["check", "local"])
def test_fault_in_a_table_is_named(network, command, old, new, expected):
    assert expected in message_for(network, command, rows=ROWS.replace(old, new))


def test_address_beyond_loopback_needs_insecure(network):
    config = GOOD.replace("127.0.0.1:7402", "back.example:7402")
    assert "insecure: true" in message_for(network, "check", config)


def test_half_a_frame_ends_the_run_with_a_warning_after_the_rows_before_it(network):
    small_wiener(network)
    os.truncate(network.folder / "y2.f64", 450 * 24 + 11)
    path = network.write_to("out.csv")
    message = network.ctl("local").stderr
    assert '"n2"' in message and "y2.f64 ends with a partial frame: 11 bytes" in message
    assert len(read_output(path)[0]) == 450


def test_two_nodes_may_not_share_a_pipe(network):
    small_wiener(network)
    network.fifo("both.f64")
    network.nodes[0]["input"]["path"] = network.nodes[1]["input"]["path"] = "both.f64"
    assert "give each node its own pipe" in network.refusal()


def test_signals_too_large_for_the_wire_give_no_nan(network):
    y, _ = small_wiener(network)
    network.raw("y2", 1e200 * y[:, 3:6])
    assert "too large" in network.refusal()


def endless_local(network):
    small_wiener(network, batch="all", reuse=10 ** 9)
    network.save()
    trace = network.folder / "trace.jsonl"
    process = network.background("local", "--trace", trace)
    wait_until(trace.exists)
    return process


@pytest.mark.parametrize("victim", [0, 2])
def test_daemon_that_dies_during_local_is_named(network, victim):
    process = endless_local(network)
    pid = next(pid for pid in network.running_daemons()
               if f"\0n{victim + 1}\0" in open(f"/proc/{pid}/cmdline").read())
    os.kill(pid, signal.SIGKILL)
    assert f'node "n{victim + 1}": its daemon died of signal 9' in process.communicate(
        timeout=TIME_LIMIT)[1]
    assert process.returncode == 1 and not network.running_daemons()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_local_leaves_no_daemon_however_it_ends(network, number):
    process = endless_local(network)
    assert len(network.running_daemons()) == 3
    process.send_signal(number)
    shown, _ = process.communicate(timeout=TIME_LIMIT)
    assert process.returncode == -number
    assert number == signal.SIGKILL or shown.startswith("stopped: the filter explains")
    wait_until(lambda: not network.running_daemons())


def test_unknown_node_name_gets_a_suggestion(network):
    network.path.write_text(GOOD)
    assert 'did you mean "front"' in run(DASFD, "-c", network.path, "--node", "frnot",
                                         status=2).stderr
