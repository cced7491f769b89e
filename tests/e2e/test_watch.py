"""dasfctl watch and dasfctl ping."""
import json
import re

import numpy as np
import pytest

import oracles
from harness import DASFCTL, filter_of, read_trace, states_of
from recordings import looping, small_wiener
from test_live import Sensors
from viewers import Terminal


@pytest.fixture
def watch(network):
    opened = []

    def open_terminal(**options):
        command = [DASFCTL, "watch", "-c", network.path]
        opened.append(Terminal(network.folder, command, **options))
        return opened[-1]

    yield open_terminal
    for terminal in opened:
        terminal.close()


def test_a_terminal_shows_the_run_a_lost_node_and_the_end(network, watch):
    y, d = looping(network)
    network.penalise("l1", 0.3)
    network.launch()
    network.await_listening()
    terminal = watch()
    terminal.await_text("^idle")
    network.ctl("start")
    used = oracles.lasso(y, d, 0.3)[:, 0] != 0
    screen = terminal.await_text(rf"total .*% +{used.sum()}/12$")
    assert re.search(r"^token +n[1-4]$", screen, re.M) and screen.count("●") == 1
    assert re.search(r"^objective +[\d.]+ +[▁-█]+$", screen, re.M)
    assert re.search(r"n1 +active +[\d.]+ s +[\d.]+ k?B +[\d.]+ k?B +[\d.]+% +\d/3$", screen, re.M)
    assert re.search(r'^busiest +"n[1-4]", with [\d.]+ kbit/s$', screen, re.M)
    named = "; ".join(f"n{k + 1}: " + ", ".join(np.array(node["channels"])[used[3 * k:3 * k + 3]])
                      for k, node in enumerate(network.json("filter")["nodes"])
                      if used[3 * k:3 * k + 3].any())
    assert f"in use {named}" in " ".join(screen.split())
    assert "\033[32m" in terminal.screen("-e")
    assert re.match(r"running +the filter explains [\d.]+% of the reference's variance\n", screen)
    assert "\nfrozen after iteration" in network.ctl("freeze").stdout
    terminal.await_text(r"^iteration +\d+, .*, frozen\ntoken +-$")
    network.ctl("learn")
    network.kill("n1")  # the one that it follows
    terminal.await_text(r'n1 +down$[\s\S]*node "n1" is down')
    network.ctl("stop")
    assert terminal.await_text("exit status 0").startswith("stopped")


def test_many_nodes_fit_a_plain_small_terminal(network, watch):
    small_wiener(network, sizes=[1] * 9, samples=1800)
    network.launch()
    network.ctl("start")
    network.ctl("wait")
    network.kill("n9")
    terminal = watch(rows=18, NO_COLOR=1, LC_ALL="C")
    screen = terminal.await_text("exit status 0")
    assert screen.startswith("finished") and re.search("n9 +down", screen)
    assert "with 5 not shown" in screen
    assert screen.isascii() and "\033" not in terminal.screen("-e")


def test_a_pipe_gets_a_line_for_each_iteration(network):
    y, d = small_wiener(network, precision="f64")
    network.launch()
    network.await_listening()
    watcher = network.background("watch", "--trace", network.folder / "trace.jsonl")
    assert "waiting for a run" in watcher.stderr.readline()
    network.ctl("start")
    lines, trace = watcher.communicate()[0].splitlines(), read_trace(network.folder / "trace.jsonl")
    assert watcher.returncode == 0 and len(lines) == len(trace) == 6
    for i, (line, traced) in enumerate(zip(lines, trace)):
        shown, rows = dict(zip(*[iter(line.split())] * 2)), slice(100 * i, 100 * i + 100)
        assert (shown["iteration"], shown["updater"]) == (str(i + 1), f"n{i % 3 + 1}")
        cost = oracles.wiener_cost(y[rows], d[rows], np.array(traced["filter"]))
        assert float(shown["objective"]) == pytest.approx(cost, rel=1e-8)
    np.testing.assert_array_equal(trace[-1]["filter"], filter_of(network.json("filter")))
    assert network.json("watch")["state"] == "finished"


def test_a_pipe_is_told_why_no_lines_come_while_the_filter_is_frozen(network):
    looping(network)
    network.launch()
    network.ctl("start")
    network.ctl("freeze")
    watcher = network.background("watch")
    assert any("the filter is frozen" in line for line in watcher.stderr)
    network.ctl("learn")
    assert any("learning has resumed" in line for line in watcher.stderr)
    assert watcher.stdout.readline().startswith("iteration")


def test_a_second_watcher_gets_the_names_too_and_ends_with_its_reader(network):
    looping(network)
    network.launch()
    network.ctl("start")
    for path in (network.folder / "first.jsonl", network.folder / "second.jsonl"):
        watcher = network.background("watch", "--trace", path)
        assert [watcher.stdout.readline().split()[0] for _ in range(3)] == ["iteration"] * 3
        first, second = map(json.loads, path.read_text().splitlines()[:2])
        assert [len(node["channels"]) for node in first["nodes"]] == [3] * 4
        assert not any("channels" in node for node in second["nodes"])
    watcher.stdout.close()
    assert watcher.wait() == -13
    network.others.pop().stderr.close()


def test_a_stalled_sensor_shows_everywhere_and_goes_when_it_is_back(network, watch):
    sensors = Sensors(network, *looping(network, sizes=(3, 3, 3), seconds=1))
    network.launch()
    network.ctl("start")
    sensors.start()
    try:
        network.await_status(lambda status: status["iteration"] > 3)
        terminal = watch()
        with open(network.folder / "lines.txt", "w") as lines:
            watcher = network.background("watch", stdout=lines)
        terminal.await_text("in use +n1: a, b, c; n2: a, b, c; n3: a, b, c")
        sensors.paused.add(2)
        terminal.await_text(r'^node "n3" is waiting:[\s\S]*^node "n3" was late for \d+ batch')
        assert any('node "n3" was late for' in line for line in watcher.stderr)
        assert re.search(r'node "n3" is waiting: [\s\S]*node "n3" was late for',
                         network.ctl("status").stdout)
        sensors.paused.clear()
        assert any('no longer so: node "n3" is waiting' in line for line in watcher.stderr)
        terminal.await_text(r'\A(?![\s\S]*is waiting)[\s\S]*node "n3" was late for')
    finally:
        sensors.ended = True
        sensors.join()
    assert (network.folder / "lines.txt").read_text().split()[:14:2] == [
        "iteration", "batch", "objective", "stationarity", "sent", "raw", "updater"]


def test_a_pipe_is_told_a_warning_once_and_while_the_run_goes_on(network):
    looping(network)
    network.penalise("l1", 1000)
    network.launch()
    network.ctl("start")
    with open(network.folder / "lines.txt", "w") as lines:
        watcher = network.background("watch", stdout=lines)
    assert any("makes the whole filter zero" in line for line in watcher.stderr)
    network.kill("n4")
    for line in watcher.stderr:
        assert not re.search("warning: .*filter zero", line)
        if 'warning: node "n4" is down' in line:
            break
    network.ctl("stop")
    assert re.search(r"busiest node was .* [\d.]+ k?bit/s", watcher.stderr.read())


def test_no_node_is_active_in_a_failed_run(network):
    small_wiener(network, samples=6000, sizes=(3, 3, 1))
    (network.folder / "bad.csv").write_text("a\n" + "1\n-2\n" * 2500 + "WARN: battery low\n")
    network.nodes[2]["input"] = {"path": "bad.csv"}
    network.launch()
    network.await_listening()
    network.background("start")
    status = network.await_status(lambda status: status["state"] == "failed")
    assert "active" not in states_of(status) and " active " not in network.ctl("status").stdout


def test_ping_asks_only_its_own_node(network):
    small_wiener(network)
    network.launch("n1")
    network.await_listening()
    assert network.json("ping", "--node", "n1") == {"node": "n1"}
    assert 'node "n2" does not answer' in network.ctl("ping", "--node", "n2", status=1).stderr
    assert "--node NAME" in network.ctl("ping", status=2).stderr
