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


def test_filter_follows_a_slowly_moving_minimiser(network):
    moving, found = paper.tracking(network, 1, 180)
    assert np.abs(found - moving).mean() <= 0.02
