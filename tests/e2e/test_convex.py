"""Convex problems on real EEG, against CVXOPT."""
import numpy as np
import pytest

import oracles
from harness import FULL, filter_of, states_of
from problems import Problem, differences, moments
from recordings import NINE_OF_SEVEN

pytestmark = pytest.mark.optimised

SAMPLES = 20_000 if FULL else 3000


def fpz(eeg, outputs=1, samples=SAMPLES, **terms):
    y, d = eeg.split("Fpz")
    d = np.c_[d, np.roll(y[:, 10], 1)][:, :outputs]  # and Cz, a sample late
    return Problem("wiener", y[:samples], NINE_OF_SEVEN, outputs, d=d[:samples], **terms)


def assert_reaches_optimum(network, problem):
    result = problem.configure(network, reuse=8000, tolerance=2e-7).local()
    x, best = filter_of(result), problem.convex_optimum()
    print(result["iteration"], problem.objective(x) / problem.objective(best) - 1)
    assert problem.objective(x) == pytest.approx(problem.objective(best), rel=1e-6)
    assert result["objective"] == pytest.approx(problem.objective(best), rel=1e-6)
    assert problem.violation(x) <= 1e-8
    assert problem.silent_nodes(x) == problem.silent_nodes(best, 1e-4)  # CVXOPT has no zeros
    assert result["warnings"] == []
    return x


def test_node_penalty_keeps_two_nodes_for_fpz(network, eeg):
    problem = fpz(eeg, samples=None, penalty="node", weight=150)
    result = problem.configure(network, reuse=300).local()
    assert result["objective"] == pytest.approx(119.880, abs=5e-4)
    assert [k for k, state in enumerate(states_of(result)) if state == "active"] == [2, 3]
    assert problem.silent_nodes(problem.convex_optimum(), 1e-4) == [0, 1, 4, 5, 6, 7, 8]


@pytest.mark.parametrize("outputs", [1, 2])
@pytest.mark.parametrize("penalty, weight", [("l1", 20), ("channel", 30), ("node", 150)])
def test_every_penalty(network, eeg, penalty, weight, outputs):
    x = assert_reaches_optimum(network, fpz(eeg, outputs, penalty=penalty, weight=weight))
    assert np.count_nonzero(x) < x.size


GAMMAS = {"weights": np.diag(np.linspace(0.5, 2, 7)), "differences": differences(7),
          "both": np.c_[np.eye(7), differences(7)]}


@pytest.mark.parametrize("gamma, penalty, outputs", [
    ("weights", "l1", 1), ("weights", "node", 2), ("differences", "channel", 2),
    ("both", "l1", 2), ("both", "node", 1)])
def test_penalty_through_gamma(network, eeg, gamma, penalty, outputs):
    gammas = {k: GAMMAS[gamma] for k in range(9) if k != 4}
    problem = fpz(eeg, outputs, penalty=penalty, weight=100 if penalty == "node" else 20,
                  gammas=gammas)
    x = assert_reaches_optimum(network, problem)
    assert not np.any((x != 0) & (np.abs(x) < 1e-9))  # what was removed is exactly zero


@pytest.mark.parametrize("penalty, outputs", [(None, 1), ("l1", 2)])
def test_limits_that_differ_by_node_and_bind(network, eeg, penalty, outputs):
    limits = {3: ("power", 2000), 4: ("gain", 0.1), 0: ("gain", 50)}
    problem = fpz(eeg, outputs, penalty=penalty, weight=10 if penalty else 0, limits=limits)
    x = assert_reaches_optimum(network, problem)
    assert np.trace(moments(problem.y[:, 21:28] @ x[21:28])) == pytest.approx(2000, rel=1e-6)
    assert np.linalg.norm(x[28:35]) == pytest.approx(0.1, rel=1e-6)


@pytest.mark.parametrize("penalty, weight, outputs, limits", [
    ("l1", 10, 1, {}), ("node", 100, 2, {}), (None, 0, 1, {k: ("gain", 0.1) for k in (1, 2)})])
def test_lcmv_with_a_penalty_or_limits(network, eeg, penalty, weight, outputs, limits):
    steering = np.random.default_rng(1).normal(size=(63, 2))
    problem = Problem("lcmv", eeg.split("Cz")[0][:SAMPLES], NINE_OF_SEVEN, outputs,
                      steering=steering, response=np.array([[1, 0.5], [0, 1]])[:outputs],
                      penalty=penalty, weight=weight, limits=limits)
    assert_reaches_optimum(network, problem)


def test_sparse_vector_is_recovered_from_fewer_samples_than_channels(network):
    random = np.random.default_rng(1)
    y, planted = random.normal(size=(40, 100)), np.zeros((100, 1))
    planted[[3, 27, 55, 81], 0] = [1, -1.5, 2, 1]
    problem = Problem("wiener", y, [20] * 5, d=y @ planted, penalty="l1", weight=0.02)
    x = assert_reaches_optimum(network, problem)
    assert oracles.error(x, planted) < 1e-3
