"""Networks in which not every node reaches every other."""
import re

import numpy as np
import pytest

import oracles
from harness import FULL, filter_of, read_output, run
from problems import differences, posed
from recordings import small_wiener, two_conditions


def line(count):
    return [(k, k + 1) for k in range(count - 1)]


def random_graph(count, seed):
    random = np.random.default_rng(seed)
    order = random.permutation(count)
    tree = [(order[k], order[random.integers(k)]) for k in range(1, count)]
    return tree + [tuple(random.choice(count, 2, replace=False)) for _ in range(2)]


GRAPHS = {"line": line(6), "ring": line(6) + [(5, 0)], "star": [(2, k) for k in (0, 1, 3, 4, 5)],
          "random 1": random_graph(6, 1), "random 2": random_graph(6, 2)}
BOUNDED = {1: ("power", 0.02), 4: ("gain", 0.1)}
CASES = [
    ("wiener", 1, {}), ("wiener", 2, {"penalty": "l1", "weight": 0.1}),
    ("wiener", 1, {"penalty": "node", "weight": 0.4, "limits": BOUNDED}),
    ("wiener", 2, {"penalty": "channel", "weight": 0.1, "limits": BOUNDED,
                   "gammas": {5: np.c_[np.eye(3), differences(3)]}}),
    ("lcmv", 2, {}), ("lcmv", 1, {"penalty": "l1", "weight": 0.05, "limits": BOUNDED}),
    ("pca", 2, {}), ("max-snr", 1, {}), ("csp", 2, {}), ("cca", 2, {}),
    ("max-snr", 1, {"penalty": "l1", "weight": 0.1}), ("mcca", 1, {}), ("mcca", 2, {}),
]


@pytest.mark.parametrize("graph, case", [
    pytest.param(graph, case, marks=[pytest.mark.optimised] * (case == 5))  # the slowest by far
    for g, graph in enumerate(GRAPHS) for case in range(len(CASES))
    if FULL or case % len(GRAPHS) == g])
def test_any_graph_reaches_the_optimum_of_the_full_mesh(network, graph, case):
    kind, outputs, terms = CASES[case]
    problem = posed(kind, *two_conditions(1, 400, 18), [3] * 6, outputs, **terms)
    problem.configure(network, reuse=6000, tolerance=1e-5, directions=1 + case % 2)
    if kind in ("wiener", "lcmv"):
        best = problem.objective(problem.convex_optimum())
    else:
        best = network.local()["objective"] if terms or kind == "mcca" else problem.closed_form()
    result = network.link(GRAPHS[graph]).local()
    x = problem.variable_of(result)
    assert problem.violation(x) <= 1e-6
    assert result["warnings"] == [] and problem.objective(x) == pytest.approx(best, rel=1e-6)


def test_link_carries_no_more_for_the_nodes_behind_it(new_network):
    for count in (3, 9):
        network = new_network()
        y, _ = two_conditions(1, 16000 * count, 2 * count)
        posed("pca", y, None, [2] * count, 1).configure(network, batch=16000)
        sent = [node["bytes_sent"] for node in network.link(line(count)).local()["nodes"]]
        # Each node sends one signal on every turn but its own.
        assert np.allclose(sent, 4 * 16000 * (count - 1), rtol=0.03)


@pytest.mark.parametrize("kind", ["wiener", "mcca"])
def test_reference_output_and_trace_are_relayed(network, kind):
    y, _ = small_wiener(network, 1030, [2] * 5, precision="f64")
    network.problem["kind"] = kind
    path = network.link(line(5)).write_to("out.csv", "n5")
    result, trace = network.traced()
    expected = [y[100 * (i + 1):][:100] @ entry["filter"] for i, entry in enumerate(trace)]
    assert np.allclose(read_output(path)[1][100:], np.vstack(expected), atol=1e-12)
    assert result["warnings"] == []


def test_daemons_connect_only_along_links_and_relay_dasfctl(network):
    y, d = small_wiener(network, sizes=[2] * 4, batch="all", reuse=100)
    network.link(line(4)).launch()
    network.ctl("start")
    network.ctl("wait")
    assert oracles.error(filter_of(network.json("filter")), oracles.least_squares(y, d)) <= 1e-10
    sockets = run("ss", "-Htnp", "dst", network.host).stdout
    numbers = {daemon.pid: int(name[1:]) for name, daemon in network.daemons.items()}
    dialled = {(numbers[int(pid)], int(port) - 7400)
               for port, pid in re.findall(r":(74\d\d) +users:.*pid=(\d+)", sockets)}
    assert {tuple(sorted(pair)) for pair in dialled} == {(1, 2), (2, 3), (3, 4)}


def test_disagreement_far_along_a_line_is_named(network):
    small_wiener(network)
    network.link(line(3)).launch("n1", "n2")
    network.link([(0, 2), (1, 2)]).launch("n3")
    network.link(line(3)).await_listening()
    assert "disagree about the links" in network.refusal("start")


@pytest.mark.parametrize("links, expected", [
    ([["n1", "n3"], ["n2", "n4"]], "2 parts that cannot reach each other: (n1, n3) (n2, n4)"),
    ([["n1", "n2"], ["n2", "m3"]], 'there is no node "m3" (did you mean "n3"?)'),
    ([["n1", "n1"]], "to itself"), ([["n1", "n2", "n3"]], "must be a pair")])
def test_links_that_make_no_network_are_refused(network, links, expected):
    small_wiener(network, sizes=[2] * 4)
    network.config["links"] = links
    assert expected in network.refusal("check")
