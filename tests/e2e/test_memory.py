"""Learning from a sketch of the past."""
import numpy as np
import pytest

import oracles
import tuning
from harness import filter_of, read_output, total
from problems import posed
from recordings import small_wiener, two_conditions


@pytest.mark.optimised
@pytest.mark.parametrize("reference, weight", [("Fpz", 10), ("Cz", 3)])
def test_eeg_costs_little_more_than_at_a_fusion_centre(new_network, eeg, reference, weight):
    ratios = [tuning.next_batch_cost(new_network(), eeg, reference, weight, batch=160, memory=60,
                                     sketch=640, seed=seed)[0] for seed in range(1, 6)]
    print(ratios)
    assert np.median(ratios) <= 1.06


def test_learning_traffic_does_not_depend_on_the_rate(new_network):
    sent = []
    for rate in (100, 1000):
        network = new_network()
        small_wiener(network, 12 * rate, rate=rate, batch=rate, memory=5, sketch=300)
        sent.append(total(network.local(), "bytes_sent"))
    assert sent[1] == pytest.approx(sent[0], rel=0.005)


def test_past_fades_by_the_stated_time(network):
    """The reference is +1 times a channel and then -1 times it, so the filter shows the balance."""
    y = np.random.default_rng(1).normal(size=(30_000, 2))
    d = y[:, :1] * np.repeat([1, -1], [24_000, 6000])[:, None]
    network.spread(y, [1, 1], d).settings.update(rate=1000, batch=200, memory=4, sketch=20_000)
    old = np.exp(-1.5) * (1 - np.exp(-6)) / (1 - np.exp(-7.5))
    assert filter_of(network.local())[0, 0] == pytest.approx(2 * old - 1, abs=0.04)


@pytest.mark.parametrize("kind", ["wiener", "pca", "max-snr", "csp", "cca", "lcmv"])
def test_every_kind_learns_from_batches_too_short_to_solve(network, kind):
    y, v = two_conditions(1, 3000, 9)
    problem = posed(kind, y, v, [3] * 3, 1)
    problem.configure(network, rate=10, batch=4, memory=1000, sketch=1500, directions=2)
    x = problem.variable_of(network.local())
    assert problem.violation(x) <= 0.15
    assert problem.objective(x) == pytest.approx(problem.closed_form(), rel=0.15)


@pytest.mark.parametrize("signal", ["fused", "residual"])
@pytest.mark.parametrize("links", [None, [(0, 1), (1, 2)]])
def test_output_is_still_the_filtered_input(network, signal, links):
    y, d = small_wiener(network, 650, rate=100, memory=3, precision="f64")
    network.problem["taps"] = 2
    if links:
        network.link(links)
    path = network.write_to("out.csv", "n2", signal=signal)
    _, trace = network.traced()
    fused = np.vstack([oracles.delayed(y, 2)[100 * (i + 1):][:100] @ line["filter"]
                       for i, line in enumerate(trace)])
    assert np.allclose(read_output(path)[1][100:], fused if signal == "fused" else d[100:] - fused)


def test_sketch_holds_both_classes_through_long_runs_of_one(network):
    labels = np.tile(np.repeat([1, 0, 2], [600, 200, 600]), 6)
    y, v = two_conditions(5, len(labels), 9)
    samples = np.where((labels == 1)[:, None], y, np.where((labels == 2)[:, None], v, 100 * y))
    network.spread(samples, [3] * 3).nodes[2]["labels"] = network.raw("labels", labels)
    network.problem["kind"] = "csp"
    network.settings.update(rate=100, batch=50, memory=500, sketch=3000)
    result, trace = network.traced()
    assert [line["batch"] for line in trace] == list(range(16, 168))
    problem = posed("csp", samples[labels == 1], samples[labels == 2], [3] * 3, 1)
    x = filter_of(result)
    x /= np.sqrt(x.T @ problem.metrics()[0] @ x)
    assert problem.objective(x) == pytest.approx(problem.closed_form(), rel=0.01)


@pytest.mark.parametrize("settings, expected", [
    ({"memory": 60}, "run.memory is in seconds, so it needs run.rate"),
    ({"rate": 100, "sketch": 64}, "set run.memory too"),
    ({"rate": 100, "memory": 60, "sketch": 5}, "too small for a local problem of 5 signals")])
@pytest.mark.parametrize("command", ["check", "local"])
def test_memory_that_cannot_work_is_refused(network, command, settings, expected):
    small_wiener(network, **settings)
    assert expected in network.refusal(command)
