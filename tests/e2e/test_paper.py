"""The paper's experiments. `./run figures` runs them at full size."""
import numpy as np
import pytest

import paper

pytestmark = pytest.mark.optimised


def test_static_case_converges_in_two_rounds(new_network):
    errors, rises = zip(*(paper.static(new_network(), seed) for seed in range(1, 10)))
    assert np.median(np.array(errors)[:, 19]) <= 1e-8
    assert np.max(np.array(errors)[:, 39]) <= 1e-8
    assert max(rises) <= 1e-7  # the rounding of single-precision samples


def test_filter_follows_a_slowly_moving_minimiser(new_network):
    lags = np.array([np.abs(np.subtract(*paper.tracking(new_network(), seed, 180)))
                     for seed in (1, 2, 3)])
    # Most of the mean is the first round, in which some nodes still hold their random start.
    assert lags.mean() <= 0.02
    assert lags[:, 10:].mean(axis=1).max() <= 0.01
