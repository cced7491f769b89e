"""The kinds trace-ratio, qcqp and rtls."""
import numpy as np
import pytest

import oracles
from harness import FULL, filter_of
from problems import differences
from recordings import NINE_OF_SEVEN, mixture, two_conditions
from toolbox import posed

KINDS = [("trace-ratio", 2), ("qcqp", 2), ("rtls", 1)]


def line(count):
    return [(k, k + 1) for k in range(count - 1)]


def small(kind, outputs, samples=500, **terms):
    y, v = two_conditions(1, samples, 12)
    return posed(kind, y, v if kind == "trace-ratio" else y @ np.ones((12, 2)) / 3 + v[:, :2],
                 [4] * 3, outputs, **terms)


def assert_is_optimal(problem, result):
    x, best = filter_of(result), problem.optimum()
    print(result["iteration"], problem.objective(x) / best - 1, problem.violation(x))
    assert problem.objective(x) == pytest.approx(best, rel=1e-6)
    assert result["objective"] == pytest.approx(best, rel=1e-6)
    assert problem.violation(x) <= 1e-6 and result["warnings"] == []


@pytest.mark.optimised
@pytest.mark.parametrize("meshed", [True, False], ids=["mesh", "line"])
@pytest.mark.parametrize("kind, outputs", KINDS + FULL * [("trace-ratio", 1), ("qcqp", 1)])
def test_eeg_reaches_the_centralised_objective(network, eeg, later_eeg, kind, outputs, meshed):
    y, d = (part[:20_000 if FULL else 1000] for part in eeg.split("Cz"))
    v = later_eeg.split("Cz")[0][:len(y)]
    problem = posed(kind, y, v if kind == "trace-ratio" else d, NINE_OF_SEVEN, outputs)
    problem.configure(network, reuse=20_000, tolerance=1e-5, directions=3)
    if not meshed:
        network.link(line(9))
    assert_is_optimal(problem, network.local())


@pytest.mark.parametrize("kind, outputs, terms", [
    *((kind, outputs, {}) for kind, outputs in KINDS),
    ("qcqp", 1, {"gammas": {0: differences(4), 2: 3 * np.eye(4)}}),
    ("qcqp", 2, {"most": 1e3}),
    ("rtls", 1, {"gammas": {k: differences(4) for k in range(3)}, "most": 0.05}),
    ("rtls", 1, {"most": 1e3})])
def test_objective_falls_to_the_optimum(network, kind, outputs, terms):
    problem = small(kind, outputs, **terms)
    result, trace = problem.configure(network, reuse=2000, tolerance=1e-7, directions=2,
                                      precision="f64").traced()
    assert_is_optimal(problem, result)
    assert oracles.largest_rise(trace[6:]) <= 1e-9


@pytest.mark.parametrize("kind, weight", [("trace-ratio", 20), ("qcqp", 1.5), ("rtls", 0.3)])
def test_penalty_removes_channels_at_a_stationary_point(network, kind, weight):
    problem = small(kind, 2, penalty="channel", weight=weight)
    result = problem.configure(network, reuse=2000, tolerance=1e-7, directions=2,
                               precision="f64").local()
    x = filter_of(result)
    assert result["objective"] == pytest.approx(problem.objective(x), rel=1e-8)
    assert problem.violation(x) <= 1e-8 and 0 < np.mean(x == 0) < 1
    assert problem.stationarity(x) <= 1e-4
    assert result["stationarity"] <= 1e-6 and result["warnings"] == []


@pytest.mark.parametrize("terms", [{}, {"penalty": "l1", "weight": 0.1}])
def test_rtls_settles_on_channels_of_very_different_units(network, terms):
    """Only the bound keeps the faint ones' coefficients small."""
    y, d = mixture(1, 500, 12)
    problem = posed("rtls", y * ([1, 1, 1, 1e-7] * 3), d, [4] * 3, 1, most=0.5, **terms)
    result = problem.configure(network, reuse=100, directions=2, precision="f64").local()
    assert result["stationarity"] <= 1e-6 and result["warnings"] == []
    if not terms:
        assert_is_optimal(problem, result)


@pytest.mark.parametrize("kind, outputs", KINDS)
def test_memory_brings_short_batches_near_the_optimum(new_network, kind, outputs):
    problem, excess = small(kind, outputs, 3000), []
    for memory in ({}, {"memory": 100, "sketch": 2000}):
        x = filter_of(problem.configure(new_network(), batch=30, rate=100, **memory).local())
        assert problem.violation(x) <= 1e-6
        excess.append(abs(problem.objective(x) / problem.optimum() - 1))
    assert excess[1] <= min(0.03, excess[0] / 3)


def test_qcqp_without_a_feasible_point_says_so(network):
    problem = small("qcqp", 1, gammas={1: 2 * np.eye(4)})
    least = 1 / np.linalg.norm(np.linalg.solve(problem.gamma(), problem.look))
    problem.most = 0.9 * least
    problem.configure(network, reuse=500)
    message = network.refusal("check")
    assert "no feasible filter" in message and f"has a norm of {least:.6g}" in message
    assert "no filter was found that meets all the constraints" in network.refusal()
    problem.most = network.problem["max"] = float(1.02 * least)
    network.settings.update(directions=2, precision="f64")
    assert_is_optimal(problem, network.local())


def test_trace_ratio_leaves_a_flat_channel_out(network):
    y, v = (np.c_[signal[:, :11], np.zeros(500)] for signal in two_conditions(1, 500, 12))
    x = filter_of(posed("trace-ratio", y, v, [4] * 3, 1).configure(network, reuse=150,
                                                                   directions=2).local())
    alive = posed("trace-ratio", y[:, :11], v[:, :11], [11], 1)
    assert alive.objective(x[:11]) == pytest.approx(alive.optimum(), rel=1e-6)
    assert np.abs(x[11]).max() <= 1e-6


def test_trace_ratio_without_a_maximum_says_so(network):
    y = mixture(1, 200, 6)[0]
    posed("trace-ratio", y, y * [1, 1, 0, 1, 1, 0], [3, 3], 1).configure(network, reuse=30)
    assert "the ratio has no maximum" in network.refusal()


@pytest.mark.parametrize("kind, change, message", [
    ("rtls", lambda n: n.problem.pop("max"), "problem.max is missing"),
    ("trace-ratio", lambda n: n.problem.update(max=1), "has no use for problem.max"),
    ("rtls", lambda n: n.problem.update(contrast="exp"), "has no use for problem.contrast"),
    ("qcqp", lambda n: n.nodes[1].pop("look"), 'node "n2": qcqp needs `look` on every node'),
    ("qcqp", lambda n: n.nodes[1].update(look=[1, 2]), "look has 2 rows, but needs 4"),
    ("qcqp", lambda n: n.nodes[0].update(steering=[[1, 2]] * 4), "problem.response has 1 row"),
    ("qcqp", lambda n: [node.update(look=[0] * 4) for node in n.nodes], "no feasible filter"),
], ids=range(7))
def test_wrong_keys_are_refused(network, kind, change, message):
    change(small(kind, 1).configure(network))
    assert message in network.refusal("check")
