"""Where the cost of one iteration, one solve, one number or one row's wait matters."""
import os
import statistics
import threading
import time
import warnings

import numpy as np
from sklearn.linear_model import Lasso
from threadpoolctl import threadpool_limits

import oracles
import paper
from harness import DASFCTL, Network, blocks_of, run
from measure import TOOLS, medians
from recordings import DATA, NINE_OF_SEVEN, Eeg, mixture


def iterations(folder, sheet):
    """the paper's case with l1 on ten daemons, start-up included"""
    random, count = np.random.default_rng(1), 2000
    planted = paper.sparse_vector(random)
    y, d = (np.vstack(part) for part in zip(*(paper.draw(random, planted) for _ in range(100))))
    network = Network(folder).spread(y, paper.SIZES, d)
    network.penalise("l1", paper.WEIGHT)
    for path in folder.glob("*.f64"):
        path.write_bytes(path.read_bytes() * (count // 100))
    os.sync()
    network.settings.update(batch=paper.SAMPLES)
    fresh = network.save(folder / "fresh.yaml")
    (folder / "one").mkdir()
    one = Network(folder / "one").spread(y[:paper.SAMPLES], paper.SIZES, d[:paper.SAMPLES])
    one.penalise("l1", paper.WEIGHT)
    one.settings.update(batch="all", reuse=count)
    seconds = medians({"on one batch": lambda: run(DASFCTL, "local", "-c", one.save()),
                       "on a fresh batch each": lambda: run(DASFCTL, "local", "-c", fresh),
                       "relay": lambda: run(TOOLS / "bench_relay", 10, 4100, count)}, 5)
    sheet.show("their messages alone, with nothing computed", count / seconds.pop("relay"), "/s")
    for name, taken in seconds.items():
        sheet.show(f"iterations {name}", count / taken, "/s", least=1000)


def lasso_seconds(signals, d, start, weight, best, accuracy):
    """At the loosest tolerance that gets that near, from the same start."""
    def fit(tolerance):
        model = Lasso(weight / 2, fit_intercept=False, precompute=True, warm_start=True,
                      tol=tolerance, max_iter=10 ** 6)
        model.coef_ = start.copy()
        return model.fit(signals, d).coef_

    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        tolerance = next(tolerance for tolerance in 10.0 ** -np.arange(2, 16)
                         if oracles.error(fit(tolerance), best) <= accuracy or tolerance < 2e-15)
        return medians({"fit": lambda: fit(tolerance)}, 9)["fit"]


def local_solve(folder, sheet):
    """each node's turn on the whole EEG (Cz, l1 3), from its samples to its solution"""
    if not DATA.is_dir():
        print(f"  skipped: the recordings are not in {DATA}")
        return
    (y, d), weight, blocks = Eeg.from_csv().split("Cz"), 3, blocks_of(NINE_OF_SEVEN)
    x, ours, theirs = oracles.lasso(y[:2000], d[:2000], weight, 1e-6)[:, 0], [], []
    for own in blocks:
        others = [block for block in blocks if block != own and x[block].any()]
        sizes = np.array([np.abs(x[block]).sum() for block in others])
        signals = np.column_stack([y[:, own], *(y[:, block] @ x[block] for block in others)])
        np.r_[np.c_[signals, d].ravel(), x[own], sizes].tofile(folder / "local.f64")
        seconds, *found = map(float, run(TOOLS / "bench_solve", folder / "local.f64",
                                         len(y), 7, len(others), weight).stdout.split())
        # In these units the penalty weighs every variable alike, as scikit-learn's must.
        units = np.r_[np.ones(7), sizes]
        scaled = np.asfortranarray(signals / units)
        best = oracles.lasso(scaled, d, weight)[:, 0]
        accuracy = max(oracles.error(found * units, best), 1e-16)
        assert accuracy < 1e-12
        ours.append(seconds)
        theirs.append(lasso_seconds(scaled, d[:, 0], np.r_[x[own], sizes], weight, best, accuracy))
    sheet.show("dasf", 1e3 * statistics.median(ours), "ms")
    sheet.show("scikit-learn", 1e3 * statistics.median(theirs), "ms")
    sheet.show("dasf / scikit-learn, on the worst turn", max(np.divide(ours, theirs)), most=1)


def csv(folder, sheet):
    """100,000 rows of 64 channels: a whole run of one node, against numpy.loadtxt alone"""
    table = 50 * np.random.default_rng(1).normal(size=(10_000, 64))
    network = Network(folder)
    network.add(input={"path": "in.csv", "channels": ["1-63"]},
                reference={"path": "in.csv", "channels": [64]})
    network.settings["batch"] = 5000
    for form in ("%d", "%.4f", "%.17g", "%.18e"):
        np.savetxt(folder / "in.csv", table, form, ",")
        (folder / "in.csv").write_bytes((folder / "in.csv").read_bytes() * 10)
        seconds = medians({"dasf": lambda: network.ctl("local"),
                           "numpy": lambda: np.loadtxt(folder / "in.csv", delimiter=",")}, 5)
        size = (folder / "in.csv").stat().st_size
        sheet.show(f"{form}, at {size / seconds['dasf'] / 1e6:.0f} MB/s: dasf / loadtxt",
                   seconds["dasf"] / seconds["numpy"], most=1)


def waits(folder, rate, batch, pieces, seconds, **settings):
    """For each output row, the time since its input was written, which is in pieces of a batch."""
    folder.mkdir()
    network, piece, total = Network(folder), batch // pieces, rate * seconds
    y, d = mixture(1, total, 32)
    tables = [np.c_[y[:, :8], d], y[:, 8:16], y[:, 16:24], y[:, 24:]]
    for k, table in enumerate(tables):
        network.add(input={"path": network.fifo(f"{k}.fifo"), "format": "f32",
                           "width": table.shape[1], "channels": ["1-8"]})
    network.nodes[0]["reference"] = {**network.nodes[0]["input"], "channels": [9]}
    network.settings.update(rate=rate, batch=batch, live=True, highpass=1, **settings)
    network.penalise("l1", 0.1)
    network.write_to(network.fifo("out.fifo"), "n4", format="f32")
    written, arrived = np.zeros(total), np.zeros(total)

    def read():
        with open(folder / "out.fifo", "rb", 0) as pipe:
            got = 0
            while got < 4 * total and (count := len(pipe.read(1 << 20))):
                arrived[got // 4:(got + count) // 4] = time.perf_counter()
                got += count

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    network.launch()
    try:
        network.ctl("start")
        pipes, began = [open(folder / f"{k}.fifo", "wb", 0) for k in range(4)], time.perf_counter()
        for first in range(0, total, piece):
            time.sleep(max(began + (first + piece) / rate - time.perf_counter(), 0))
            written[first:first + piece] = time.perf_counter()
            for pipe, table in zip(pipes, tables):
                pipe.write(table[first:first + piece].astype("<f4").tobytes())
        reader.join(10)
        for pipe in pipes:
            pipe.close()
    finally:
        network.close()
    assert arrived.all()
    return arrived - written


def latency(folder, sheet):
    """four live daemons on FIFOs: a row's wait beyond one batch, at the 99th percentile"""
    for rate, batch, pieces in ((160, 16, 16), (48000, 480, 10)):
        wait = statistics.median(
            np.percentile(waits(folder / f"{rate}-{i}", rate, batch, pieces, 5), 99)
            for i in range(3))
        sheet.show(f"{rate} Hz in batches of {1e3 * batch / rate:g} ms",
                   1e3 * (wait - batch / rate),
                   "ms", most=20)
    wait = np.percentile(waits(folder / "sliced", 160, 320, 320, 20, latency=0.1), 99)
    sheet.show("160 Hz in batches of 2 s, latency 0.1: whole wait", 1e3 * wait, "ms", most=150)
