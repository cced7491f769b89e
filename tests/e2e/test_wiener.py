"""The filter that the ring finds is the one that a fusion centre would."""
import json
import re

import numpy as np
import pytest

import oracles
from harness import DASFCTL, ROOT, filter_of, run, states_of
from recordings import EEG_CSV, mixture, small_wiener


@pytest.mark.parametrize("reference, weight, iterations, objective, kept",
                         [("Fpz", 10, 300, 48.0515, 12), ("Cz", 3, 400, 22.0906, 31)])
def test_eeg_reaches_the_centralised_lasso(network, eeg, reference, weight, iterations, objective,
                                           kept):
    eeg.read_in_place(network, reference)
    network.penalise("l1", weight)
    network.settings.update(batch="all", reuse=iterations)
    result, trace = network.traced()
    x, best = filter_of(result), oracles.lasso(*eeg.split(reference), weight)
    assert oracles.error(x, best) <= 1e-6
    assert np.array_equal(x != 0, best != 0) and np.count_nonzero(x) == kept
    assert result["objective"] == pytest.approx(objective, abs=5e-5)
    assert oracles.largest_rise(trace) <= 1e-7


def test_example_configuration_is_the_fpz_case(eeg, tmp_path):
    text = (ROOT / "config" / "eeg-lasso.yaml").read_text()
    (tmp_path / "example.yaml").write_text(re.sub(r"\.\./\S+csv", str(EEG_CSV), text))
    result = json.loads(run(DASFCTL, "local", "-c", tmp_path / "example.yaml", "--json").stdout)
    assert oracles.error(filter_of(result), oracles.lasso(*eeg.split("Fpz"), 10)) <= 1e-6
    assert states_of(result).count("active") == 5


@pytest.mark.parametrize("weight", [0, 0.3])
@pytest.mark.parametrize("sizes, outputs", [((4, 3, 5), 1), ((4, 1, 5), 3), ((6,), 2)])
def test_any_number_of_outputs_reaches_the_optimum(network, sizes, outputs, weight):
    y, d = small_wiener(network, 500, sizes, outputs, batch="all", reuse=80, precision="f64")
    network.penalise("l1", weight)
    result = network.local()
    best = oracles.lasso(y, d, weight) if weight else oracles.least_squares(y, d)
    assert oracles.error(filter_of(result), best) <= 1e-12
    assert np.array_equal(filter_of(result) != 0, best != 0)
    assert result["objective"] == pytest.approx(oracles.wiener_cost(y, d, best, weight), rel=1e-10)
    assert result["stationarity"] <= 1e-6


@pytest.mark.parametrize("weight", [0, 0.1])
def test_flat_and_repeated_channels_give_an_optimal_filter(network, weight):
    y, d = mixture(2, 400, 12)
    y[:, 1], y[:, 2], y[:, 6], y[:, 9:] = 0, y[:, 0], y[:, 3], 0
    network.spread(y, [3] * 4, d).settings.update(batch="all", reuse=100)
    network.penalise("l1", weight)
    x = filter_of(network.local())
    best = oracles.lasso(y, d, weight) if weight else oracles.least_squares(y, d)
    assert np.abs(x).max() < 10
    assert oracles.wiener_cost(y, d, x, weight) == pytest.approx(
        oracles.wiener_cost(y, d, best, weight), rel=1e-7)


def test_weight_that_zeroes_everything_says_what_would_not(network):
    y, d = small_wiener(network, batch="all", reuse=12)
    network.penalise("l1", 1000)
    result = network.local()
    assert not filter_of(result).any() and states_of(result) == ["silent"] * 3
    advice = float(re.search(r"whole filter zero; a weight of (\S+) or less",
                             result["warnings"][0])[1])
    edge = np.abs(2 * y.T @ d / len(y)).max()
    assert 0.99 * edge <= advice < edge
    network.penalise("l1", advice)
    assert filter_of(network.local()).any()


def test_tolerance_leaves_a_batch_early(network):
    y, d = small_wiener(network, batch="all", reuse=10000, tolerance=1e-5)
    result = network.local()
    assert result["iteration"] < 100 and result["stationarity"] <= 1e-5
    assert oracles.error(filter_of(result), oracles.least_squares(y, d)) <= 1e-8


def test_seed_alone_decides_the_result(network):
    small_wiener(network, samples=200, seed=5)
    first, again = network.local(), network.local()
    network.settings["seed"] = 6
    assert np.array_equal(filter_of(first), filter_of(again))
    assert not np.array_equal(filter_of(first), filter_of(network.local()))


def test_reference_may_have_a_node_of_its_own(network):
    y, d = mixture(3, 300, 6)
    network.spread(y, [3, 3]).add(reference=network.raw("d", d))
    network.settings.update(batch="all", reuse=60)
    assert oracles.error(filter_of(network.local()), oracles.least_squares(y, d)) <= 1e-10
