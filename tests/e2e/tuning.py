"""Experiments on quality against traffic, for the tests and for the figures."""
import numpy as np

import oracles
import paper
from harness import total
from problems import Problem, moments
from recordings import NINE_OF_SEVEN

MEMORY = 60  # seconds
_centres = {}


def solve_after_each_batch(eeg, reference, weight, batch):
    """A fusion centre's lasso after each batch, on all raw data with a fading memory."""
    data, fade = np.hstack(eeg.split(reference)), np.exp(-batch / (eeg.rate * MEMORY))
    sums, count, filters = 0, 0, []
    for first in range(0, len(data) - batch + 1, batch):
        sums, count = fade * sums + moments(data[first:first + batch]), fade * count + 1
        rows = np.linalg.cholesky(sums / count + 1e-9 * np.eye(64)).T * 8  # the same moments
        filters.append(oracles.lasso(rows[:, :63], rows[:, 63:], weight, 1e-8))
    return filters


def centre_filters(eeg, reference, weight, batch):
    """The same, remembered. The key holds the recording, so that no other can take its place."""
    key = (eeg, reference, weight, batch)
    if key not in _centres:
        _centres[key] = solve_after_each_batch(*key)
    return _centres[key]


def next_batch_cost(network, eeg, reference, weight, **settings):
    """The cost of each filter on the batch after it, over a fusion centre's; and traffic over raw.
    The first quarter of the recording is left out of the cost."""
    y, d = eeg.split(reference)
    network.spread(y, NINE_OF_SEVEN, d).settings.update(rate=eeg.rate, **settings)
    network.penalise("l1", weight)
    batch = settings["batch"]
    result, (_, trace) = network.local(), network.traced()
    ours = {line["batch"]: np.array(line["filter"]) for line in trace}

    def cost(filters):
        return sum(oracles.wiener_cost(y[(i + 1) * batch:][:batch], d[(i + 1) * batch:][:batch],
                                       filters[i], weight)
                   for i in range(len(ours) // 4, len(ours) - 1))

    return (cost(ours) / cost(centre_filters(eeg, reference, weight, batch)),
            total(result, "bytes_sent") / total(result, "bytes_raw"))


def plain_case(kind, eeg, later_eeg, samples=None):
    y, d = (part[:samples] for part in eeg.split("Cz"))
    terms = {"wiener": {"d": d}, "max-snr": {"v": later_eeg.split("Cz")[0][:samples]},
             "lcmv": {"steering": np.random.default_rng(1).normal(size=(63, 1)),
                      "response": np.ones((1, 1))}}
    return Problem(kind, y, NINE_OF_SEVEN, **terms[kind])


def convergence(network, problem, directions, iterations):
    """The objective's relative excess after each iteration, and the bytes that one takes."""
    problem.configure(network, directions=directions, reuse=iterations)
    _, trace = network.traced()
    best = problem.closed_form()
    network.settings["reuse"] = 5 * len(problem.sizes)  # by which time all directions are in use
    early = total(network.local(), "bytes_sent")
    network.settings["reuse"] += len(problem.sizes)
    return (np.array([(line["objective"] - best) / abs(best) for line in trace]),
            (total(network.local(), "bytes_sent") - early) / len(problem.sizes))


def tracking_error(network, turn, accuracy, seed=1):
    """The mean error against each batch's lasso, while the paper's planted filter swings between
    two vectors by `turn` radians a batch. The channels are correlated, so that solving is work."""
    random = np.random.default_rng(seed)
    a = paper.sparse_vector(random)
    b = np.roll(a, 50)
    mixing = np.eye(100) + 0.7 * np.eye(100, k=1)
    ys = [random.normal(size=(1000, 100)) @ mixing for _ in range(80)]
    ds = [y @ (np.cos(turn * i) * a + np.sin(turn * i) * b) + 0.3 * random.normal(size=(1000, 1))
          for i, y in enumerate(ys)]
    network.spread(np.vstack(ys), paper.SIZES, np.vstack(ds))
    network.settings.update(batch=1000, accuracy=accuracy)
    network.penalise("l1", 1)
    return np.mean([oracles.error(line["filter"], oracles.lasso(y, d, 1, 1e-8))
                    for line, y, d in list(zip(network.traced()[1], ys, ds))[30:]])
