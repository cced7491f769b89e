"""The two experiments of Hovine and Bertrand (arXiv 2210.15243), on real daemons."""
import numpy as np

import oracles

SIZES, CHANNELS, SAMPLES, WEIGHT, NOISE_VARIANCE = [10] * 10, 100, 1000, 1, 0.1


def sparse_vector(random):
    vector = np.zeros((CHANNELS, 1))
    vector[random.choice(CHANNELS, CHANNELS // 10, replace=False), 0] = random.normal(size=10)
    return vector


def draw(random, planted):
    y = random.normal(size=(SAMPLES, CHANNELS))
    return y, y @ planted + NOISE_VARIANCE ** 0.5 * random.normal(size=(SAMPLES, 1))


def static(network, seed, iterations=40):
    """The error after each iteration on one batch, and the objective's largest rise."""
    random = np.random.default_rng(seed)
    y, d = draw(random, sparse_vector(random))
    network.spread(y, SIZES, d).settings.update(batch="all", reuse=iterations, seed=seed)
    network.penalise("l1", WEIGHT)
    _, trace = network.traced()
    best = oracles.lasso(y, d, WEIGHT)
    return [oracles.error(line["filter"], best) for line in trace], oracles.largest_rise(trace)


def tracking(network, seed, iterations):
    """Where each batch's minimiser and the network's filter lie on the line from B (0) to A (1)."""
    random = np.random.default_rng(seed)
    a, b = sparse_vector(random), sparse_vector(random)
    times = np.arange(1, iterations + 1) / 180
    batches = [draw(random, w * a + (1 - w) * b) for w in times * np.cos(times ** 4)]
    y, d = (np.vstack(part) for part in zip(*batches))
    network.spread(y, SIZES, d).settings.update(batch=SAMPLES, seed=seed)
    network.penalise("l1", WEIGHT)
    _, trace = network.traced()

    def position(x):
        return np.sum((np.asarray(x) - b) * (a - b)) / np.sum((a - b) ** 2)

    return (np.array([position(oracles.lasso(*batch, WEIGHT)) for batch in batches]),
            np.array([position(line["filter"]) for line in trace]))
