"""`run.budget`: the traffic that it allows, and the quality that this buys."""
import itertools
import re

import numpy as np
import pytest

import budgets
from harness import FULL, filter_of, total
from recordings import Eeg, small_wiener

SEEDS = range(1, 6) if FULL else range(1, 4)


@pytest.mark.optimised
@pytest.mark.parametrize("name, reference, weight, bound", [
    ("S001R03.edf", "Fpz", 10, 1.025), ("S001R03.edf", "Cz", 3, 1.025),
    *FULL * [("S088R10.edf", "Fpz", 10, 1.05), ("S088R10.edf", "Cz", 3, 1.05)]])
def test_tenth_of_the_traffic_gives_a_centres_cost_on_eeg(new_network, data, name, reference,
                                                          weight, bound):
    eeg = Eeg.from_edf(name)
    outcomes = [budgets.eeg_cost(new_network(), eeg, reference, weight, budget=0.1, seed=seed)
                for seed in range(1, 6)]
    assert max(outcome.traffic for outcome in outcomes) <= 0.1
    assert np.median([outcome.quality for outcome in outcomes]) <= bound


@pytest.mark.optimised
@pytest.mark.skipif(not FULL, reason="each seed writes 300 MB; `./run test full` has it")
def test_fiftieth_of_the_traffic_gives_a_centres_cost_on_wide_nodes(network):
    outcomes = []
    for seed in SEEDS:
        network.nodes.clear()
        outcomes.append(budgets.array_cost(network, seed, budget=0.02))
    assert max(outcome.traffic for outcome in outcomes) <= 0.02
    assert np.median([outcome.quality for outcome in outcomes]) <= 1.05


@pytest.mark.optimised
def test_streamed_csp_nears_a_centres_objective(new_network, data):
    pairs = itertools.combinations(["S001R03.edf", "S001R07.edf", "S001R11.edf"], 2)
    outcomes = [[budgets.csp_objective(new_network(), pair, budget=0.3, seed=seed)
                 for seed in (SEEDS if FULL else [1])] for pair in pairs]
    assert max(outcome.traffic for pair in outcomes for outcome in pair) <= 0.3
    assert np.mean([np.median([outcome.quality for outcome in pair]) for pair in outcomes]) >= 0.89


def budgeted(network, samples=40_000, **settings):
    """Four nodes of eight channels at 500 Hz, with an output. Returns y and d."""
    y, d = small_wiener(network, samples, [8] * 4, rate=500, memory=20)
    del network.settings["batch"]
    network.settings.update(settings)
    network.write_to("out.npy", "n2", if_exists="overwrite")
    return y, d


@pytest.mark.parametrize("links", [None, [(0, 1), (1, 2), (2, 3)]], ids=["mesh", "line"])
@pytest.mark.parametrize("settings", [{}, {"batch": 250}, {"sketch": 300}, {"latency": 0.5},
                                      {"memory": "off"}, {"directions": 2, "reuse": 4}], ids=str)
def test_budget_is_kept_and_buys_a_good_filter(network, settings, links):
    y, d = budgeted(network, budget=0.15, **settings)
    if links:
        network.link(links)
    result = network.local()
    assert budgets.traffic_of(result) <= 0.15 and result["warnings"] == []
    assert total(result, "bytes_raw") == 4 * y.size
    assert np.load(network.folder / "out.npy").shape == d.shape
    best = np.linalg.lstsq(y, d, rcond=None)[0]
    assert np.mean((y @ filter_of(result) - d) ** 2) <= 1.15 * np.mean((y @ best - d) ** 2)


def test_any_ten_batches_keep_the_budget_while_the_level_jumps(network):
    """A run on the first n batches sends what a longer one sends in them, and the same to begin
    and to end. So the difference between two runs is the cost of the batches between them."""
    batch, counts = 250, range(6, 60, 2)
    y, d = budgeted(network, batch * counts[-1], budget=0.12, batch=batch)
    d[25 * batch:] *= 0.1
    y[40 * batch:] *= 30
    sent = []
    for count in counts:
        network.nodes.clear()
        sent.append(total(network.spread(y[:count * batch], [8] * 4, d[:count * batch]).local(),
                          "bytes_sent"))
    shares = (np.array(sent[5:]) - sent[:-5]) / (10 * batch * 4 * y.shape[1])
    assert shares.max() <= 0.12 and np.median(shares) >= 0.1


def test_trace_changes_nothing_that_the_budget_decides(network):
    budgeted(network, budget=0.1)
    assert np.array_equal(filter_of(network.traced()[0]), filter_of(network.local()))


@pytest.mark.parametrize("command", ["check", "local"])
def test_budget_too_small_for_the_outputs_is_refused_with_one_that_does(network, command):
    budgeted(network, budget=0.005)
    least = float(re.search(r"outputs alone need about ([\d.]+)", network.refusal(command))[1])
    network.settings["budget"] = least
    assert 0.015 < least < 0.05 and network.local()["state"] == "finished"


def test_learning_pauses_and_the_output_goes_on_if_the_budget_cannot_be_kept(network):
    """No forecast knows that the reference can be fitted exactly, which takes more bits."""
    y = budgeted(network, budget=0.025, batch=500)[0]
    d = y.sum(axis=1)
    network.nodes.clear()
    network.spread(y, [8] * 4, d)
    path = network.folder / network.fifo("slow.f64")
    network.nodes[3]["input"]["path"] = path.name
    network.launch()
    network.background("start")
    with open(path, "wb") as pipe:
        pipe.write(y[:30_000, 24:].tobytes())
        pipe.flush()
        network.await_status(lambda status: any("learning has paused" in warning
                                                for warning in status["warnings"]))
        pipe.write(y[30_000:, 24:].tobytes())
    network.await_status(lambda status: status["state"] == "finished")
    assert np.isfinite(np.load(network.folder / "out.npy")).sum() == len(y)


@pytest.mark.parametrize("settings, expected", [
    ({"budget": 10}, "such as 0.1 for a tenth"), ({"budget": 0}, "run.budget"),
    ({"budget": 0.1, "precision": "f32"}, "run.budget needs coded samples"),
    ({"batch": 100, "margin": 20}, "run.margin is for coded samples"),
    ({"budget": 0.1, "batch": "all"}, "run.budget is for a stream"),
    ({"budget": 0.1, "margin": 1}, "from 6 to 100 dB")], ids=str)
def test_settings_that_make_no_sense_are_refused(network, settings, expected):
    budgeted(network, 500, **settings)
    assert expected in network.refusal("check")
