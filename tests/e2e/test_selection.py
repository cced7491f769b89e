"""Which channels or nodes are kept, and the filter that they get: `scale`, `refit`, and a `keep`
that no weight gives."""
import numpy as np
import pytest
from scipy import linalg

import oracles
from harness import blocks_of, filter_of, states_of
from problems import differences, moments, posed, root_of
from recordings import mixture, small_wiener, two_conditions

SIZES = [4] * 4
LINE = [(0, 1), (1, 2), (2, 3)]
CONVERGE = {"reuse": 2000, "tolerance": 1e-6, "directions": 2}


def kept_in(x, penalty):
    groups = {"l1": x.size, "channel": len(x), "node": len(SIZES)}[penalty]
    return np.flatnonzero(x.reshape(groups, -1).any(axis=1)).tolist()


def least_squares_on(support, y, d):
    x = np.zeros(support.shape)
    for q, used in enumerate(support.T):
        x[used, q] = oracles.least_squares(y[:, used], d[:, q])
    return x


def uneven(seed, samples, outputs):
    """A Wiener problem whose nodes and channels matter to very different degrees."""
    random, (y, _) = np.random.default_rng(seed), mixture(seed, samples, 16)
    sizes = np.outer([1, 0.05, 0.6, 0], [1, 0, 1, 0.2]).reshape(16, 1)
    planted = random.normal(size=(16, outputs)) * sizes
    return y, y @ planted + 0.3 * random.normal(size=(samples, outputs))


@pytest.mark.parametrize("kind, penalty, outputs", [
    ("wiener", "l1", 1), ("wiener", "channel", 2), ("wiener", "node", 2), ("csp", "node", 2),
    ("max-snr", "channel", 1)])
def test_power_scale_is_the_gamma_of_the_nodes_covariance(network, kind, penalty, outputs):
    y, other = uneven(1, 500, 2) if kind == "wiener" else two_conditions(1, 500, 16)
    units = np.logspace(-3, 3, 16)
    y, other = y * units, other * (1 if kind == "wiener" else units)
    problem = posed(kind, y, other, SIZES, outputs, penalty=penalty, weight=0.2)
    problem.configure(network, **CONVERGE).problem["penalty"]["scale"] = "power"
    result = network.local()
    # The oracle works in the original units, where its tolerances are meant to.
    y, other = y / units, other / (1 if kind == "wiener" else units)
    covariance = moments(y) + (0 if kind == "wiener" else moments(other))
    gammas = {k: root_of(covariance[block, block]).T if penalty == "node"
              else np.diag(np.diag(covariance)[block] ** 0.5)
              for k, block in enumerate(blocks_of(SIZES))}
    problem = posed(kind, y, other, SIZES, outputs, penalty=penalty, weight=0.2, gammas=gammas)
    x = filter_of(result) * units[:, None]
    assert result["objective"] == pytest.approx(problem.objective(x), rel=1e-6)
    assert problem.stationarity(x) <= 1e-4 and problem.violation(x) <= 1e-5


@pytest.mark.parametrize("kind, penalty, keep, links, settings", [
    ("csp", "node", 2, False, {"batch": "all", "reuse": 120}),
    ("csp", "channel", 5, True, {"batch": "all", "reuse": 120}),
    ("max-snr", "channel", 5, False, {"batch": 200, "rate": 100, "memory": 10}),
    ("wiener", "l1", 5, True, {"batch": 200})])
def test_units_do_not_decide_what_is_kept(network, kind, penalty, keep, links, settings):
    y, other = two_conditions(2, 6000, 16)
    filters = []
    for units in np.ones(16), np.r_[[1] * 4, [1000] * 4, [1] * 4, 1e-3, 1, 50, 1]:
        network.nodes.clear()
        posed(kind, y * units, other * (1 if kind == "wiener" else units), SIZES, 2).configure(
            network, **settings)
        network.problem["penalty"] = {"kind": penalty, "keep": keep, "scale": "power"}
        if links:
            network.link(LINE)
        filters.append(filter_of(network.local()) * units[:, None])
    assert kept_in(filters[0], penalty) == kept_in(filters[1], penalty)
    assert oracles.error(*filters) <= 1e-3


@pytest.mark.parametrize("penalty", ["l1", "node"])
def test_power_scale_removes_flat_channels_and_takes_taps(network, penalty):
    y, d = uneven(1, 500, 1)
    y[:, [1, 12, 13, 14, 15]], y[:, 11] = 0, y[:, 10]
    network.spread(y, SIZES, d).settings.update(batch="all", **CONVERGE)
    network.problem.update(taps=2, penalty={"kind": penalty, "weight": 0.1, "scale": "power",
                                            "refit": True})
    result = network.local()
    x, y = filter_of(result), oracles.delayed(y, 2)
    assert states_of(result)[3] == "silent" and np.abs(x[2:4]).max() <= 1e-9
    assert oracles.error(y @ x, y @ least_squares_on(x != 0, y, d)) <= 1e-9


def test_power_scale_with_a_gamma_is_refused(network):
    small_wiener(network)
    network.problem["penalty"] = {"kind": "l1", "weight": 1, "scale": "power"}
    network.nodes[1]["gamma"] = np.eye(3).tolist()
    assert "remove this `gamma`, or the `scale`" in network.refusal("check")


@pytest.mark.parametrize("links", [False, True])
@pytest.mark.parametrize("penalty, outputs, choice, tolerance", [
    ("l1", 1, {"weight": 0.3}, 1e-6), ("l1", 2, {"keep": 7}, 1e-6), ("l1", 2, {"weight": 0.3}, 0),
    ("channel", 2, {"weight": 0.4}, 1e-6), ("channel", 2, {"keep": 5}, 0),
    ("node", 2, {"keep": 2}, 1e-6), ("node", 1, {"weight": 0.4}, 1e-6)])
def test_refit_is_least_squares_on_the_penaltys_support(network, penalty, outputs, choice,
                                                        tolerance, links):
    y, d = uneven(1, 500, outputs)
    network.spread(y, SIZES, d).settings.update(batch="all", reuse=300, tolerance=tolerance,
                                                directions=1 + links)
    network.problem["penalty"] = {"kind": penalty, **choice}
    if links:
        network.link(LINE)
    penalised = network.local()
    support = filter_of(penalised) != 0
    network.problem["penalty"]["refit"] = True
    result = network.local()
    x = filter_of(result)
    assert 0 < support.sum() < support.size and np.array_equal(x != 0, support)
    assert oracles.error(x, least_squares_on(support, y, d)) <= 1e-9
    assert result["objective"] == pytest.approx(oracles.wiener_cost(y, d, x), rel=1e-6)
    assert result["weight"] == penalised["weight"] and result["warnings"] == []
    assert result["iteration"] < 300 or not tolerance


def test_each_reused_batch_is_chosen_and_refitted_anew(network):
    y, d = uneven(1, 400, 1)
    y = np.r_[y, y[:, ::-1]]
    network.spread(y, SIZES, np.r_[d, d]).settings.update(batch=400, reuse=300, tolerance=1e-6)
    network.problem["penalty"] = {"kind": "l1", "weight": 0.3, "refit": True}
    best = least_squares_on(oracles.lasso(y[400:], d, 0.3) != 0, y[400:], d)
    assert oracles.error(filter_of(network.local()), best) <= 1e-9


def test_refit_under_differences_is_least_squares_on_the_flat_stretches(network):
    y = mixture(1, 500, 16)[0]
    d = y @ np.repeat([1, -1, 2, 2, 0, 1, 3, 3], 2)[:, None] + mixture(2, 500, 1)[0] / 10
    problem = posed("wiener", y, d, SIZES, 1, penalty="l1", weight=0.3,
                    gammas={k: differences(4) for k in range(4)})
    problem.configure(network, **CONVERGE).problem["penalty"]["refit"] = True
    groups = np.vstack(problem.groups())
    free = linalg.null_space(groups[np.abs(groups @ problem.convex_optimum())[:, 0] < 1e-6])
    assert 4 < free.shape[1] < 16
    best = free @ oracles.least_squares(y @ free, d)
    assert oracles.error(filter_of(network.local()), best) <= 1e-9


@pytest.mark.parametrize("kind, penalty, keep", [
    ("csp", "channel", 6), ("csp", "node", 2), ("max-snr", "node", 2), ("pca", "channel", 5),
    ("lcmv", "channel", 6)])
def test_refit_is_the_plain_optimum_of_the_kept_channels(network, kind, penalty, keep):
    y, v = two_conditions(1, 500, 16)
    problem = posed(kind, y, v, SIZES, 2)
    problem.configure(network, reuse=600, tolerance=1e-6, directions=2)
    network.problem["penalty"] = {"kind": penalty, "keep": keep, "refit": True}
    result = network.local()
    x = filter_of(result)
    used = x.any(axis=1)
    smaller = posed(kind, y[:, used], v[:, used], [used.sum()], 2)
    smaller.steering = problem.steering[used] if kind == "lcmv" else None
    assert len(kept_in(x, penalty)) == keep and result["warnings"] == []
    assert problem.objective(x) == pytest.approx(smaller.closed_form(), rel=1e-6)
    assert problem.violation(x) <= 1e-5


@pytest.mark.parametrize("penalty, links, settings", [
    ({"kind": "l1", "weight": 0.5}, False, {}),
    ({"kind": "channel", "keep": 4}, True, {"rate": 100, "memory": 20}),
    ({"kind": "node", "weight": 1}, False, {"rate": 100, "memory": 20, "directions": 2})])
def test_refit_on_a_stream_is_steady_and_better(network, penalty, links, settings):
    y, d = uneven(1, 40000, 2)
    network.spread(y, SIZES, d).settings.update(batch=400, **settings)
    if links:
        network.link(LINE)
    costs = {}
    for refit in False, True:
        network.problem["penalty"] = {**penalty, "refit": refit}
        filters = [np.reshape(line["filter"], (16, 2)) for line in network.traced()[1][40:]]
        costs[refit] = np.array([oracles.wiener_cost(y, d, x) for x in filters])
    best = [oracles.wiener_cost(y, d, least_squares_on(x != 0, y, d)) for x in filters[::6]]
    print(costs[False].mean(), costs[True].mean(), costs[True].max(), np.mean(best))
    assert costs[True].mean() < 0.9 * costs[False].mean()
    assert (costs[True][::6] / best).max() < 1.1 and not filters[-1].all()


@pytest.mark.parametrize("kind, outputs, penalty, keep, links, settings", [
    ("max-snr", 2, "channel", 5, False, {"reuse": 60}),
    ("max-snr", 2, "channel", 5, False, {"reuse": 60, "tolerance": 1e-2}),
    ("lcmv", 1, "l1", 6, True, {"reuse": 60}), ("csp", 4, "l1", 14, False, {"reuse": 60})])
def test_number_that_the_weight_jumps_past_is_reached(network, kind, outputs, penalty, keep, links,
                                                      settings):
    posed(kind, *two_conditions(3, 500, 16), SIZES, outputs).configure(network, **settings)
    network.problem["penalty"] = {"kind": penalty, "keep": keep}
    if links:
        network.link(LINE)
    result = network.local()
    assert len(kept_in(filter_of(result), penalty)) == keep and result["warnings"] == []


def test_nodes_that_no_weight_keeps_are_stationary_among_themselves(network):
    y, v = two_conditions(1, 500, 16)
    posed("max-snr", y, v, SIZES, 1).configure(network, reuse=1500, tolerance=1e-6, directions=2)
    network.problem["penalty"] = {"kind": "node", "keep": 2}
    result = network.local()
    x = filter_of(result)
    used = x.any(axis=1)
    assert used.sum() == 8 and result["iteration"] < 1500 and result["warnings"] == []
    assert posed("max-snr", y[:, used], v[:, used], [4, 4], 1, penalty="node",
                 weight=result["weight"]).stationarity(x[used]) <= 1e-4


def test_number_that_is_missed_is_reported(network):
    y = np.kron(np.ones((50, 1)), np.eye(4))
    network.spread(y, [2, 2], y @ [3, 1, 1, 1]).settings.update(batch="all", reuse=200)
    network.problem["penalty"] = {"kind": "l1", "keep": 3}
    assert "keep is 3, but only 1 was kept" in network.local()["warnings"][0]
