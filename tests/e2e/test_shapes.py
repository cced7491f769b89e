"""Seeded properties that every kind keeps, whatever the shape and scale of its data."""
import dataclasses

import numpy as np
import pytest

import oracles
from problems import posed
from recordings import two_conditions

KINDS = ["wiener", "pca", "max-snr", "csp", "cca", "mcca", "lcmv"]
# Channels on each node, outputs, samples.
SHAPES = {
    "one node": ([5], 2, 200),
    "one channel": ([1], 1, 200),
    "one channel each": ([1, 1, 1, 1], 1, 200),
    "more outputs than channels": ([1, 4, 2], 3, 200),
    "few samples": ([6, 6, 6], 2, 7),
    "rank deficient": ([4, 4, 4], 2, 200),
}


def shaped(kind, shape, penalty, seed):
    sizes, outputs, samples = SHAPES[shape]
    y, v = two_conditions(seed, samples, sum(sizes))
    if shape == "rank deficient":
        for signals in (y, v):
            signals[:, 1], signals[:, 5] = 0, signals[:, 4]
            signals[:, 11] = -signals[:, :11].sum(axis=1)
    return posed(kind, y, v, sizes, outputs, seed, penalty=penalty, weight=0.05 if penalty else 0)


@pytest.mark.parametrize("penalised", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", KINDS)
def test_filter_is_finite_and_feasible_and_never_gets_worse(network, kind, shape, penalised):
    seed = KINDS.index(kind) + list(SHAPES).index(shape)
    problem = shaped(kind, shape, ["l1", "channel", "node"][seed % 3] if penalised else None, seed)
    problem.configure(network, reuse=30, seed=seed)
    if (kind, shape) == ("mcca", "more outputs than channels"):
        assert "1 channel cannot give 3 white outputs" in network.refusal("check")
    elif (kind, shape) == ("max-snr", "few samples"):
        assert "the ratio has no maximum" in network.refusal()
    else:
        result, trace = network.traced()
        x = problem.variable_of(result)
        objectives = [line["objective"] for line in trace]
        rounding = 1e-5 * max(np.abs(objectives).max(), 1)
        assert np.isfinite(x).all() and problem.violation(x) <= 1e-5
        assert np.diff(objectives).max() <= rounding
        assert result["objective"] == pytest.approx(problem.objective(x), abs=rounding)
        assert not any("iterations" in warning for warning in result["warnings"])


@pytest.mark.parametrize("penalty", [None, "l1"])
@pytest.mark.parametrize("kind", KINDS)
def test_scale_of_the_signals_changes_neither_filter_nor_stationarity(new_network, kind, penalty):
    problem = posed(kind, *two_conditions(1, 300, 9), [3] * 3, 1, penalty=penalty, weight=0.05)
    # The filter keeps its size and the cost grows as the square, or the cost stays and it shrinks.
    keeps_size = kind in ("wiener", "pca", "lcmv")
    found = []
    for scale in (1, 1e-6, 1e6):
        signals = {name: scale * value for name in "ydv"
                   if (value := getattr(problem, name)) is not None}
        scaled = dataclasses.replace(problem, **signals,
                                     weight=0.05 * scale ** (2 if keeps_size else 1))
        result, trace = scaled.configure(new_network(), reuse=15, precision="f64").traced()
        found.append((scaled.variable_of(result) * (1 if keeps_size else scale),
                      trace[6]["stationarity"]))
    for x, stationarity in found[1:]:
        assert oracles.error(x, found[0][0]) <= 1e-10
        assert stationarity == pytest.approx(found[0][1], rel=1e-3, abs=1e-7)
