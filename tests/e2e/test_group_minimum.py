"""One local solve reaches the minimum of a non-convex kind under a penalty on groups."""
import numpy as np
import pytest

from problems import posed
from recordings import two_conditions


@pytest.mark.parametrize("kind, weight", [("csp", 0.3), ("pca", 3), ("max-snr", 3), ("cca", 0.3)])
def test_lone_node_is_stationary_after_one_iteration(network, kind, weight):
    problem = posed(kind, *two_conditions(1, 400, 12), [12], 4 if kind == "csp" else 2,
                    penalty="channel", weight=weight)
    result = problem.configure(network, reuse=1, precision="f64").local()
    x = problem.variable_of(result)
    assert 0 < np.mean(x == 0) < 1 and problem.violation(x) <= 1e-9
    assert problem.stationarity(x) <= 1e-7
