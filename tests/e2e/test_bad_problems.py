"""Combinations that have no meaning or no solution, and signals that fail for a while."""
import numpy as np
import pytest

from harness import filter_of, read_output
from problems import differences, posed
from recordings import two_conditions


def small(network, kind, outputs=1, samples=300, **terms):
    problem = posed(kind, *two_conditions(1, samples, 6), [3, 3], outputs, **terms)
    problem.configure(network, reuse=40)
    return problem


@pytest.mark.parametrize("kind, problem, node, expected", [
    ("pca", {"kind": "max-snr"}, {}, "give every node both an `input` and a `second`"),
    ("pca", {"kind": "cca"}, {}, "give some nodes a `second` stream"),
    ("pca", {"kind": "lcmv"}, {}, "problem.response is missing"),
    ("pca", {"outputs": 7}, {}, "cannot find 7 independent outputs in 6 `input` channels"),
    ("pca", {"response": [1]}, {}, "pca has no use for problem.response"),
    ("pca", {"outputs": 4}, {"constraint": {"kind": "white"}}, "3 channels cannot give 4 white"),
    ("pca", {}, {"constraint": {"kind": "power"}}, "constraint.max is missing"),
    ("pca", {}, {"constraint": {"kind": "white", "max": 1}}, "takes no max"),
    ("pca", {}, {"gamma": [[1, 0], [0, 1]]}, "gamma has 2 rows, but needs 3"),
    ("pca", {"taps": 2}, {"gamma": np.eye(3).tolist()}, "but needs 6"),
    ("pca", {}, {"gamma": [[1, 0], [1], [0, 1]]}, "row 2 of gamma must be a list of 2 numbers"),
    ("pca", {}, {"gamma": [1, 2, 3]}, "gamma must be a list of rows"),
    ("pca", {}, {"gamma": "gone.csv"}, "gone.csv: No such file"),
    ("csp", {}, {"labels": {"path": "y1.f64", "width": 3}}, "`second` streams or `labels`, not"),
    ("csp", {}, {"second": {"path": "v2.f64", "width": 3, "channels": [1]}}, "`second` has 1"),
    ("mcca", {}, {"constraint": {"kind": "gain", "max": 1}}, "puts the constraint white on every"),
    ("lcmv", {}, {"steering": None}, "needs `steering` on every node"),
    ("lcmv", {}, {"steering": [1, 2, 3]}, "steering has 1 column, but a row of problem.response"),
    ("lcmv", {"response": [[0, 0]]}, {}, "all zeros"),
])
@pytest.mark.parametrize("command", ["check", "local"])
def test_meaningless_combination_is_refused(network, command, kind, problem, node, expected):
    small(network, kind)
    network.problem.update(problem)
    network.nodes[1].update(node)
    message = network.refusal(command)
    assert expected in message and "network.yaml:" in message


@pytest.mark.parametrize("kind, most", [("lcmv", 0.3), ("pca", 0.6)])
@pytest.mark.parametrize("command", ["check", "local"])
def test_limits_that_contradict_the_kind_are_refused(network, command, kind, most):
    small(network, kind, limits={0: ("gain", most), 1: ("gain", most)})
    assert "contradict each other" in network.refusal(command)


@pytest.mark.parametrize("command", ["check", "local"])
def test_response_that_no_filter_can_give_is_refused(network, command):
    small(network, "lcmv")
    for node in network.nodes:
        node["steering"] = [[1, 2], [2, 4], [-1, -2]]
    assert "contradict each other" in network.refusal(command)


def test_contradiction_ends_an_endless_run(network):
    small(network, "max-snr", limits={0: ("power", 1e-4), 1: ("power", 1e-4)})
    network.settings["reuse"] = 10 ** 9
    assert "contradict each other" in network.refusal()


def test_white_node_with_flat_channels_is_named(network):
    problem = small(network, "mcca", 2)
    network.raw("y2", problem.y[:, 3:] * [1, 0, 0])
    assert 'node "n2": the signals vary in fewer directions' in network.refusal()


@pytest.mark.optimised
def test_constraints_that_no_single_updater_can_meet_at_first_are_reached(network):
    problem = posed("lcmv", *two_conditions(1, 300, 12), [2] * 6, 1)
    problem.steering = np.random.default_rng(1).normal(size=(12, 8))
    problem.response = np.eye(1, 8)
    result = problem.configure(network, reuse=3000, precision="f64").local()
    assert problem.violation(filter_of(result)) <= 1e-8


def test_silence_keeps_the_last_good_filter_and_is_reported(network):
    y, v = two_conditions(1, 1000, 6)
    y[:100] = v[:100] = v[500:700] = 0
    posed("max-snr", y, v, [3, 3], 1).configure(network, batch=100)
    path = network.write_to("out.csv")
    result, trace = network.traced()
    assert trace[4]["filter"] == trace[6]["filter"] != trace[7]["filter"]
    assert result["warnings"][0].startswith("in 3 of 10 iterations, the signals vary in fewer")
    assert np.isfinite(read_output(path)[1]).all()


def test_matrices_in_files_are_the_same_as_in_the_configuration(network):
    gamma = np.c_[np.eye(3), differences(3)]
    small(network, "lcmv", penalty="l1", weight=0.1, gammas={1: gamma})
    inline = filter_of(network.local())
    for key in ("gamma", "steering"):
        np.savetxt(network.folder / f"{key}.csv", network.nodes[1][key], delimiter=",")
        network.nodes[1][key] = f"{key}.csv"
    assert network.json("check")["valid"]
    assert np.array_equal(filter_of(network.local()), inline)


def test_weight_that_zeroes_everything_counts_gamma(network):
    problem = small(network, "wiener", penalty="node", weight=100,
                    gammas={k: np.diag([1.0, 2, 4]) for k in (0, 1)})
    gradient = 2 * problem.y.T @ problem.d / 300
    edge = np.linalg.norm(gradient.reshape(2, 3) / [1, 2, 4], axis=1).max()
    advice = float(network.local()["warnings"][0].split("a weight of ")[1].split()[0])
    assert 0.99 * edge <= advice < edge
