"""More than one signal for each output."""
import numpy as np
import pytest

import oracles
import tuning
from harness import FULL
from problems import differences, posed
from recordings import two_conditions


@pytest.mark.optimised
@pytest.mark.parametrize("kind", ["wiener", "max-snr", "lcmv"])
def test_three_directions_converge_on_half_the_bytes(new_network, eeg, later_eeg, kind):
    problem = tuning.plain_case(kind, eeg, later_eeg, None if FULL else 5000)
    excess, each = tuning.convergence(new_network(), problem, 3, 130)
    assert excess[-1] <= 1e-6 and np.diff(excess).max() <= 1e-7
    needed = (np.argmax(excess <= 1e-6) + 1) * each
    # With one direction, twice those bytes must not be enough. It sends a third as many or more.
    slow, each_slow = tuning.convergence(new_network(), problem, 1, int(6 * needed / each))
    print(needed / each, needed, each_slow, slow[-1])
    assert slow[int(2 * needed / each_slow) - 1] > 1e-6


@pytest.mark.parametrize("kind, outputs, terms", [
    ("wiener", 2, {"penalty": "l1", "weight": 0.1, "gammas": {0: differences(6)}}),
    ("wiener", 1, {"penalty": "node", "weight": 0.3, "limits": {1: ("power", 0.05)}}),
    ("lcmv", 2, {"penalty": "channel", "weight": 0.2}),
    ("pca", 2, {"penalty": "l1", "weight": 2}), ("max-snr", 2, {}),
    ("csp", 2, {"penalty": "channel", "weight": 0.1}), ("cca", 2, {}), ("mcca", 2, {})])
def test_every_kind_descends_to_a_stationary_point(network, kind, outputs, terms):
    problem = posed(kind, *two_conditions(1, 500, 20), [6, 2, 6, 6], outputs, **terms)
    result, trace = problem.configure(network, reuse=1000, tolerance=1e-6, directions=3).traced()
    x = problem.variable_of(result)
    assert problem.violation(x) <= 1e-6 and oracles.largest_rise(trace) <= 1e-6
    assert problem.stationarity(x) <= 1e-4 and result["warnings"] == []
