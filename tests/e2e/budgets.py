"""Experiments with `run.budget` and coded samples, for the tests and for the figures."""
import subprocess
from dataclasses import dataclass

import numpy as np

import oracles
import tuning
from harness import blocks_of, filter_of, total
from problems import Problem, moments
from recordings import DATA, NINE_OF_SEVEN, Eeg, MotorRun


@dataclass
class Outcome:
    quality: float  # the cost or objective, over a fusion centre's
    traffic: float  # bytes_sent over bytes_raw
    iterations: int


def traffic_of(result):
    return total(result, "bytes_sent") / total(result, "bytes_raw")


def spread_as_f32(network, y, sizes, d):
    def stream(name, samples):
        samples.astype("<f4").tofile(network.folder / f"{name}.f32")
        return {"path": f"{name}.f32", "width": samples.shape[1]}

    for k, block in enumerate(blocks_of(sizes)):
        network.add(input=stream(f"y{k + 1}", y[:, block]))
    network.nodes[0]["reference"] = stream("d", d)
    return network.write_to("residual.npy", signal="residual", if_exists="overwrite")


def eeg_cost(network, eeg, reference, weight, **settings):
    """The lasso's cost on the residual that the network wrote, without the first quarter of the
    recording. The centre solves it anew after every second, on all raw data."""
    y, d = eeg.split(reference)
    output = spread_as_f32(network, y, NINE_OF_SEVEN, d)
    network.settings.update(rate=eeg.rate, memory=tuning.MEMORY, **settings)
    network.penalise("l1", weight)
    result = network.local()
    residual, trace = np.load(output), network.traced()[1]  # a trace adds its own traffic
    second = int(eeg.rate)
    first, end = len(y) // second // 4, len(y) // second
    centre = tuning.centre_filters(eeg, reference, weight, second)
    best = np.mean([oracles.wiener_cost(y[i * second:][:second], d[i * second:][:second],
                                        centre[i - 1], weight) for i in range(first, end)])
    # A filter is in force from the end of the batch that it was learned from.
    batch = settings.get("batch") or network.json("check")["batch"]
    begins = [(line["batch"] + 1) * batch for line in trace]
    sizes = np.array([np.abs(line["filter"]).sum() for line in trace])
    rows = np.arange(first * second, end * second)
    cost = (np.mean(residual[rows] ** 2)
            + weight * sizes[np.searchsorted(begins, rows, "right") - 1].mean())
    return Outcome(cost / best, traffic_of(result), result["iteration"])


def array_cost(network, seed, seconds=300, rate=1024, **settings):
    """Eight nodes of 32 channels that mix 24 sources, and a reference that is one of them. The cost
    is over the second half, and the centre solves anew after every second."""
    random = np.random.default_rng(seed)
    sources = random.standard_normal((seconds * rate, 24), np.float32)
    y = sources @ random.standard_normal((24, 256), np.float32)
    y += random.standard_normal(y.shape, np.float32)
    d = sources[:, :1] + 0.1 * random.standard_normal((len(y), 1), np.float32)
    output = spread_as_f32(network, y, [32] * 8, d)
    network.settings.update(rate=rate, memory=tuning.MEMORY, seed=seed, **settings)
    result = network.local()
    sums, errors = 0, []
    for second, rows in enumerate(np.split(np.c_[y, d], seconds)):
        if second >= seconds // 2:
            errors.append(oracles.wiener_cost(rows[:, :-1], rows[:, -1],
                                              np.linalg.solve(sums[:-1, :-1], sums[:-1, -1])))
        sums = np.exp(-1 / tuning.MEMORY) * sums + moments(rows.astype(float))
    return Outcome(np.mean(np.load(output)[seconds // 2 * rate:] ** 2) / np.mean(errors),
                   traffic_of(result), result["iteration"])


def csp_objective(network, names, **settings):
    """Streams two runs of left and right fists through `csp` with four outputs. Gives the last
    filter's objective on all their trials, over a fusion centre's."""
    paths = [str(DATA / "eeg" / name) for name in names]
    for k in range(8):
        network.add(input={"path": paths, "channels": list(range(8 * k + 1, 8 * k + 9))})
    network.nodes[0]["labels"] = {"path": paths, "classes": ["T1", "T2"]}
    network.problem.update(kind="csp", outputs=4)
    network.settings.update(bandpass=[7, 30], memory=600, **settings)
    result = network.local()
    read = [MotorRun(name) for name in names]
    y, v = (np.vstack([run.samples[run.classes == label] for run in read]) for label in (1, 2))
    problem = Problem("csp", y, [8] * 8, 4, v=v)
    x = filter_of(result)
    values, vectors = np.linalg.eigh(x.T @ problem.metrics()[0] @ x)
    x = x @ vectors / np.sqrt(values) @ vectors.T  # the nearest that meets the constraint
    return Outcome(problem.objective(x) / problem.closed_form(), traffic_of(result),
                   result["iteration"])


def every_tenth_row(eeg, reference, weight):
    """The cost of a centre that gets only those rows, measured as in `eeg_cost`."""
    y, d = eeg.split(reference)
    second = int(eeg.rate)
    thinned = Eeg(eeg.names, eeg.samples[::10], eeg.rate / 10)
    thinned.filtered, thin = eeg.filtered[::10], second // 10
    costs = [np.mean([oracles.wiener_cost(y[i * second:][:second], d[i * second:][:second],
                                          filters[i - 1], weight)
                      for i in range(len(filters) // 4, len(filters))])
             for filters in (tuning.solve_after_each_batch(thinned, reference, weight, thin),
                             tuning.centre_filters(eeg, reference, weight, second))]
    return costs[0] / costs[1]


def flac_share(eeg):
    """The bytes of `flac -8` on eight channels at a time, over those of raw f32. The recording's
    samples are whole microvolts."""
    options = "-8 -s -c --force-raw-format --endian=little --sign=signed --bps=16 --no-padding"
    sizes = [len(subprocess.run(
        ["flac", *options.split(), "--channels=8", f"--sample-rate={eeg.rate:.0f}", "-"],
        input=np.round(block).astype("<i2").tobytes(), capture_output=True, check=True).stdout)
        for block in np.split(eeg.samples, 8, axis=1)]
    return sum(sizes) / (4 * eeg.samples.size)
