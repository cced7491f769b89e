"""Choosing a number of entries, channels or nodes, and the traffic that silent nodes save."""
import numpy as np
import pytest

import oracles
from harness import filter_of, states_of, total
from problems import posed
from recordings import NINE_OF_SEVEN, small_wiener, two_conditions


def twelve_nodes(network, sources):
    """Each entry of `sources` is the two nodes that explain the reference for 100 batches."""
    random = np.random.default_rng(1)
    y = random.normal(size=(len(sources), 100 * 400, 12, 4))
    d = np.concatenate([y[i][:, nodes].sum(axis=(1, 2)) for i, nodes in enumerate(sources)])
    network.spread(y.reshape(-1, 48), [4] * 12, d + random.normal(size=len(d)))
    network.settings["batch"] = 400


def active_in(line):
    return list(np.flatnonzero(np.reshape(line["filter"], (12, 4)).any(axis=1)))


def test_two_of_twelve_nodes_are_kept_on_half_the_traffic(network):
    twelve_nodes(network, [[3, 8]])
    everything = total(network.local(), "bytes_sent")
    network.problem["penalty"] = {"kind": "node", "keep": 2}
    result = network.local()
    print(total(result, "bytes_sent") / everything, result["weight"], filter_of(result)[12:16].T)
    assert [k for k, state in enumerate(states_of(result)) if state != "silent"] == [3, 8]
    assert total(result, "bytes_sent") <= everything / 2
    assert filter_of(result)[12:16].min() > 0.6  # the weight is no higher than it need be


def test_silent_node_takes_over_when_the_source_moves(network):
    twelve_nodes(network, [[3, 8], [8, 10]])
    network.problem["penalty"] = {"kind": "node", "keep": 2}
    active = [active_in(line) for line in network.traced()[1]]
    print([i for i in range(1, 200) if active[i] != active[i - 1]])
    assert max(map(len, active)) == 2
    assert active[60:100] == [[3, 8]] * 40 and active[140:] == [[8, 10]] * 60


@pytest.mark.optimised
@pytest.mark.parametrize("keep", [1, 5, 12, 30])
def test_reported_weight_gives_that_lasso_on_eeg(network, eeg, keep):
    y, d = (part[:4000] for part in eeg.split("Fpz"))
    network.spread(y, NINE_OF_SEVEN, d).settings.update(batch="all", reuse=2000, tolerance=1e-6)
    network.problem["penalty"] = {"kind": "l1", "keep": keep}
    result = network.local()
    x, best = filter_of(result), oracles.lasso(y, d, result["weight"])
    print(result["iteration"], result["weight"])
    assert np.count_nonzero(x) == np.count_nonzero(best) == keep
    assert oracles.error(x, best) <= 1e-6


@pytest.mark.parametrize("kind, outputs, penalty, keep", [
    ("wiener", 2, "channel", 4), ("wiener", 2, "l1", 7), ("pca", 1, "l1", 3),
    ("csp", 2, "channel", 5), ("lcmv", 1, "l1", 6),
    ("cca", 1, "node", 1), ("mcca", 1, "l1", 8)])
def test_every_kind_keeps_the_number_and_ends_stationary(network, kind, outputs, penalty, keep):
    problem = posed(kind, *two_conditions(1, 500, 16), [4] * 4, outputs, penalty=penalty)
    problem.configure(network, reuse=1500, tolerance=1e-6, directions=2)
    network.problem["penalty"] = {"kind": penalty, "keep": keep}
    result = network.local()
    x, problem.weight = problem.variable_of(result), result["weight"]
    print(result["iteration"], result["weight"])
    kept = sum(np.any(group @ x.ravel()) for group in problem.groups())
    print(kept)
    assert kept == keep
    assert problem.stationarity(x) <= 1e-4 and result["warnings"] == []


def test_tie_gives_the_nearest_number_below(network):
    y = np.kron(np.ones((50, 1)), np.eye(4))
    network.spread(y, [2, 2], y @ [3, 1, 1, 1]).settings.update(batch="all", reuse=200)
    network.problem["penalty"] = {"kind": "l1", "keep": 3}
    assert np.flatnonzero(filter_of(network.local())).tolist() == [0]


def test_number_that_the_constraints_rule_out_is_reported(network):
    posed("mcca", *two_conditions(1, 300, 9), [3] * 3, 1).configure(network, reuse=12)
    network.problem["penalty"] = {"kind": "node", "keep": 2}
    assert "with fewer than 3" in network.local()["warnings"][0]


@pytest.mark.parametrize("penalty, expected", [
    ({"kind": "node", "keep": 4}, "keep is 4, but the number of nodes is 3"),
    ({"kind": "l1", "keep": 10}, "the number of entries is 9"),
    ({"kind": "l1", "keep": 2, "weight": 1}, "a weight or `keep`, not both")])
@pytest.mark.parametrize("command", ["check", "local"])
def test_keep_that_cannot_be_met_is_refused(network, command, penalty, expected):
    small_wiener(network)
    network.problem["penalty"] = penalty
    assert expected in network.refusal(command)
