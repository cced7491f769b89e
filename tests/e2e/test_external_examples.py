"""The solvers in config/external: each is right by itself, and a network reaches its optimum.

With `-s` and DASF_FULL, the tests on EEG print the figures of docs/explanation/accuracy.md."""
import functools
import importlib.util
import json
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special

import oracles
from harness import DASFCTL, FULL, ROOT, blocks_of, filter_of, run, states_of
from recordings import mixture

EXAMPLES, ORACLES = ROOT / "config" / "external", ROOT / "build" / "oracles"
sys.path += [str(ROOT / "python"), str(ORACLES)]
from dasf_solver import Problem  # noqa: E402

ROOM = np.loadtxt(ROOT / "config" / "signals" / "room.csv", delimiter=",", skiprows=1)
PARAMETERS = {"logistic": {"weight": 0.02}, "huber": {"weight": 60, "threshold": 10}}


@pytest.fixture(autouse=True)
def solvers_find_the_oracles(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ORACLES))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@functools.cache
def solver(name):
    if name == "huber":
        pytest.importorskip("cvxpy", reason="cvxpy is not in build/oracles")
    specification = importlib.util.spec_from_file_location(name, EXAMPLES / f"{name}.py")
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module.solve


def logistic_cost(x, y, labels, weight):
    signs, outputs = 3 - 2 * labels[labels != 0], (y @ x)[labels != 0, 0]
    loss = optimize.minimize_scalar(lambda b: -special.log_expit(signs * (outputs + b)).mean())
    return loss.fun + weight * np.abs(x).sum()


def huber_cost(x, y, d, sizes, weight, threshold):
    return (2 * special.huber(threshold, y @ x - d).sum() / len(y)
            + weight * sum(np.linalg.norm(x[block]) for block in blocks_of(sizes)))


def huber_by_scipy(y, d, sizes, weight, threshold):
    """BFGS, with the kink of each norm rounded off less and less."""
    def cost_and_gradient(flat, rounding):
        x = flat.reshape(-1, d.shape[1])
        errors = y @ x - d
        norms = np.array([np.hypot(np.linalg.norm(x[b]), rounding) for b in blocks_of(sizes)])
        gradient = (2 * y.T @ errors.clip(-threshold, threshold) / len(y)
                    + weight * x / np.repeat(norms, sizes)[:, None])
        return (2 * special.huber(threshold, errors).sum() / len(y) + weight * norms.sum(),
                gradient.ravel())

    x = np.zeros(y.shape[1] * d.shape[1])
    for rounding in (1e-2, 1e-4, 1e-6, 1e-8):
        x = optimize.minimize(cost_and_gradient, x, (rounding,), "BFGS", jac=True, tol=1e-10).x
    x = x.reshape(-1, d.shape[1])
    for block in blocks_of(sizes):
        x[block] *= np.linalg.norm(x[block]) > 1e-6
    return x


class EegCase:
    """Estimates Fpz from other channels, or finds the samples in which it shows a blink. The small
    size has ten seconds of three nodes, and leaves the mesh to the examples' configurations."""

    def __init__(self, eeg, name):
        y, d = eeg.split("Fpz")
        self.y, self.d = (y, d) if FULL else (y[:1600, 21:42], d[:1600])
        self.sizes, self.labels = [7] * (self.y.shape[1] // 7), np.where(self.d[:, 0] > 100, 1, 2)
        self.parameters = PARAMETERS[name]
        self.central, self.objective = solver(name)(Problem.centralised(
            self.y, reference=self.d, labels=self.labels, blocks=self.sizes,
            parameters=self.parameters))
        data, cost, oracle = {
            "logistic": ((self.y, self.labels), logistic_cost, oracles.logistic),
            "huber": ((self.y, self.d, self.sizes), huber_cost, huber_by_scipy)}[name]
        self.cost = lambda x: cost(x, *data, **self.parameters)
        self.by_oracle = lambda: oracle(*data, **self.parameters)


eeg_case = functools.cache(EegCase)


@pytest.mark.optimised
@pytest.mark.parametrize("name", PARAMETERS)
def test_central_solution_on_eeg_is_that_of_another_library(eeg, name):
    case = eeg_case(eeg, name)
    best = case.by_oracle()
    print(f"{name}: {case.objective:.7g} with {np.count_nonzero(case.central)} channels, "
          f"{case.objective / case.cost(best) - 1:.1e} above the oracle")
    assert case.objective == pytest.approx(case.cost(case.central), rel=1e-9)
    assert -1e-5 < case.objective / case.cost(best) - 1 < 1e-8
    assert np.array_equal(case.central == 0, best == 0) and 0 < np.mean(best == 0) < 1


@pytest.mark.optimised
@pytest.mark.parametrize("graph", ["mesh", "line"] if FULL else ["line"])
@pytest.mark.parametrize("name", PARAMETERS)
def test_network_reaches_the_central_solution_on_eeg(network, eeg, name, graph):
    case = eeg_case(eeg, name)
    network.spread(case.y, case.sizes, case.d if name == "huber" else None)
    if name == "logistic":
        network.nodes[0]["labels"] = network.raw("labels", case.labels)
    if graph == "line":
        network.link((k, k + 1) for k in range(len(case.sizes) - 1))
    network.config["solver"] = ["python3", str(EXAMPLES / f"{name}.py")]
    network.problem.update(kind="external", parameters=case.parameters)
    network.settings.update(batch="all", reuse=200, directions=2, tolerance=1e-3,
                            solver_timeout=600)
    result = network.local()
    x, excess = filter_of(result), case.cost(filter_of(result)) / case.objective - 1
    print(f"{name}, {graph}: {excess:.1e} above after {result['iteration']} iterations, "
          f"{states_of(result).count('silent')} nodes silent")
    assert abs(excess) < 1e-4 and np.array_equal(x == 0, case.central == 0)
    assert [state == "silent" for state in states_of(result)] == [
        not case.central[block].any() for block in blocks_of(case.sizes)]


@pytest.mark.optimised
@pytest.mark.parametrize("name", ["logistic", "huber"])
@pytest.mark.parametrize("unit", [1e-6, 1e4])
def test_solution_does_not_depend_on_units_or_on_flat_and_repeated_signals(name, unit):
    y, d = mixture(1, 200, 6)
    labels = np.where(d[:, 0] > 1, 1, 2) * (np.arange(200) % 5 > 0)
    if name == "logistic":
        best, parameters = oracles.logistic(y, labels, 0.02), {"weight": 0.02 * unit}
    else:
        best = huber_by_scipy(y, d, [1, 2, 3], 0.2, 0.5) * unit
        parameters = {"weight": 0.2 * unit ** 2, "threshold": 0.5 * unit}
    basis = np.c_[np.eye(6), np.zeros(6), np.eye(6)[:, 3] + np.eye(6)[:, 4]]
    w = solver(name)(Problem.centralised(y @ basis * unit, gamma=basis.T, blocks=[1, 0, 2, 5],
                                         reference=d * unit, labels=labels,
                                         parameters=parameters))[0]
    assert oracles.error(basis @ w * unit, best) < 1e-7


@pytest.mark.parametrize("classes", [[0], [1], [0, 2]], ids=str)
def test_logistic_regression_keeps_the_filter_without_both_classes(classes):
    w, objective = solver("logistic")(Problem.centralised(
        ROOM[:20, :2], labels=np.resize(classes, 20), filter=[[1], [-2]],
        parameters={"weight": 0.5}))
    assert w.tolist() == [[1], [-2]] and objective == 1.5


@pytest.mark.optimised
def test_logistic_regression_learns_from_a_stream_whose_batches_often_lack_a_class(network):
    y = np.random.default_rng(1).normal(size=(3000, 4))
    labels = np.where(y[:, 2] > 0.5, 1, 2)  # the classes are separable, by one channel
    labels[np.arange(3000) // 100 % 3 == 1], labels[::7] = 2, 0
    network.spread(y, [2, 2]).nodes[0]["labels"] = network.raw("labels", labels)
    network.config["solver"] = ["python3", str(EXAMPLES / "logistic.py")]
    network.problem.update(kind="external", parameters={"weight": 0.1})
    network.settings.update(batch=100, directions=3)
    result = network.local()
    assert np.sign(filter_of(result)[:, 0]).tolist() == [0, 0, 1, 0]
    assert states_of(result) == ["silent", "active"]


def run_example(path):
    assert json.loads(run(DASFCTL, "check", "-c", path, "--json").stdout)["valid"]
    result = json.loads(run(DASFCTL, "local", "-c", path, "--json").stdout)
    assert result["warnings"] == []
    return result


@pytest.mark.optimised
def test_logistic_example_runs_as_it_is():
    x = filter_of(run_example(EXAMPLES / "logistic.yaml"))
    best = oracles.logistic(ROOM[:, :12], np.where(ROOM[:, 12] > 1, 1, 2), 0.02)
    assert oracles.error(x, best) < 1e-4 and np.array_equal(x == 0, best == 0)


@pytest.mark.optimised
def test_huber_example_runs_as_it_is():
    solver("huber")
    result = run_example(EXAMPLES / "huber.yaml")
    best = huber_by_scipy(ROOM[:, :12], ROOM[:, 12:13], [4, 4, 4], 0.3, 0.5)
    assert oracles.error(filter_of(result), best) < 1e-4 and "silent" in states_of(result)


def test_c_example_builds_with_the_line_in_its_comment_and_runs(network):
    shutil.copytree(EXAMPLES.parent, network.folder / "config")
    folder = network.folder / "config" / "external"
    line = re.search(r"cc -o .*", (folder / "least_squares.c").read_text())[0]
    run(*line.split(), "-Wall", "-Wextra", "-Wconversion", "-Werror", cwd=folder)
    x = filter_of(run_example(folder / "least_squares.yaml"))
    assert oracles.error(x, oracles.least_squares(ROOM[:, :12], ROOM[:, 12:13])) < 1e-8

    y, d = mixture(1, 3, 5, outputs=2)  # fewer samples than signals
    requests = [{"signals": y.tolist(), "reference": d.tolist()}, {"signals": y.tolist()}]
    text = "".join(json.dumps(request) + "\n" for request in requests)
    solved, refused = map(json.loads, run(folder / "least_squares",
                                          input=text.encode()).stdout.splitlines())
    np.testing.assert_allclose(solved["filter"], np.linalg.pinv(y) @ d)
    assert solved["objective"] < 1e-20 and "`reference`" in refused["error"]
