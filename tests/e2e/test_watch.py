"""dasfctl watch and dasfctl ping."""
import json
import re

import numpy as np
import pytest

import oracles
from harness import DASFCTL, filter_of, read_trace
from recordings import looping, small_wiener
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


def test_ping_asks_only_its_own_node(network):
    small_wiener(network)
    network.launch("n1")
    network.await_listening()
    assert network.json("ping", "--node", "n1") == {"node": "n1"}
    assert 'node "n2" does not answer' in network.ctl("ping", "--node", "n2", status=1).stderr
    assert "--node NAME" in network.ctl("ping", status=2).stderr
