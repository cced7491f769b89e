"""Redraws the figures of the docs from real daemons: figures.py FOLDER [NAME]..."""
import itertools
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib
import numpy as np

import budgets
import paper
import tuning
import tutorials
from harness import DASFCTL, Network, run
from recordings import DATA, Eeg
from viewers import chromium

matplotlib.use("Agg")
from matplotlib import pyplot  # noqa: E402


def measured(experiment, *arguments, **options):
    with tempfile.TemporaryDirectory() as folder:
        return experiment(Network(folder), *arguments, **options)


def static():
    errors, rises = zip(*(measured(paper.static, seed) for seed in range(1, 101)))
    errors, iterations = np.array(errors), np.arange(1, 41)
    for after in (20, 40):
        column = errors[:, after - 1]
        print(f"static, 100 draws, after {after}: median {np.median(column):.1e}, "
              f"worst {column.max():.1e}")
    print(f"static: largest relative rise of the objective {max(rises):.1e}")
    _, axes = pyplot.subplots(figsize=(6.4, 3.4))
    axes.fill_between(iterations, errors.min(0), errors.max(0), alpha=0.2, label="best to worst")
    axes.semilogy(iterations, np.median(errors, 0), label="median of 100 draws")
    axes.set(xlabel="iteration", ylabel="error against the lasso")
    axes.legend()


def tracking():
    draws = np.array([measured(paper.tracking, seed, 360) for seed in range(1, 11)])
    lags, (moving, found) = np.abs(draws[:, 0] - draws[:, 1]), draws[0]
    for first, last in ((1, 180), (11, 180), (271, 360)):
        means = lags[:, first - 1:last].mean(axis=1)
        print(f"tracking, 10 draws, iterations {first} to {last}: mean lag {means.mean():.3f}, "
              f"worst draw {means.max():.3f}")
    _, axes = pyplot.subplots(figsize=(6.4, 3.4))
    axes.plot(np.arange(1, 361), moving, color="0.5", label="each batch's minimiser")
    axes.plot(np.arange(1, 361), found, label="the network's filter")
    axes.set(xlabel="iteration", ylabel="position from B (0) to A (1)")
    axes.legend()


def median_cost(eeg, reference, weight, seeds, **settings):
    return np.median([measured(tuning.next_batch_cost, eeg, reference, weight, seed=seed,
                               **settings) for seed in range(1, seeds + 1)], axis=0)


def quality():
    first = Eeg.from_csv()
    for name, eeg in (("S001R03", first), ("S088R10", Eeg.from_edf("S088R10.edf"))):
        for case in (("Fpz", 10), ("Cz", 3)):
            for settings in ({}, {"memory": 60, "sketch": 640}):
                print(name, case, settings, "cost and traffic",
                      median_cost(eeg, *case, 5, batch=160, **settings).round(3))
    usual = {"batch": 160, "memory": 60, "sketch": 640}
    sweeps = [("batch, no memory", {}, "batch", [40, 160, 640]),
              ("sketch (batch 160)", usual, "sketch", [160, 320, 640, 1280]),
              ("batch (sketch 640)", usual, "batch", [160, 320, 640, 1280]),
              ("directions (batch 640)", {**usual, "batch": 640}, "directions", [1, 2, 3]),
              ("memory (sketch 640)", usual, "memory", [2, 10, 60])]
    offsets = [(5, 0), (4, 4), (-7, -11), (-2, 6), (-9, 6)]
    _, panels = pyplot.subplots(1, 2, figsize=(10, 4.2))
    for axes, case in zip(panels, (("Fpz", 10), ("Cz", 3))):
        for (label, settings, key, values), offset in zip(sweeps, offsets):
            points = np.array([median_cost(first, *case, 3, **{**settings, key: value})
                               for value in values])
            print(case, label, dict(zip(values, points.round(3).tolist())))
            line, = axes.semilogx(points[:, 1], points[:, 0], "o-", label=label)
            for value, (cost, traffic) in zip(values, points):
                axes.annotate(value, (traffic, cost), offset, textcoords="offset points",
                              fontsize=7, color=line.get_color())
        axes.set(title=f"{case[0]}, l1 weight {case[1]}", xlabel="traffic over raw",
                 ylabel="cost over a fusion centre's")
        axes.minorticks_off()
        axes.set_xticks([0.1, 0.2, 0.5, 1], ["0.1", "0.2", "0.5", "1"])
    panels[0].legend(fontsize=8)


def median_outcome(experiment, *arguments, **settings):
    outcomes = [measured(experiment, *arguments, seed=seed, **settings) for seed in range(1, 6)]
    return np.median([(outcome.traffic, outcome.quality) for outcome in outcomes], axis=0)


def budget():
    first, other = Eeg.from_csv(), Eeg.from_edf("S088R10.edf")
    _, panels = pyplot.subplots(1, 2, figsize=(10, 4))
    for axes, case in zip(panels, (("Fpz", 10), ("Cz", 3))):
        shares = [0.05, 0.07, 0.1, 0.2]
        points = np.array([median_outcome(budgets.eeg_cost, first, *case, budget=share)
                           for share in shares])
        rivals = [("a centre on every tenth row; no output", "^", 0.1,
                   budgets.every_tenth_row(first, *case)),
                  ("a centre on all rows through FLAC", "s", budgets.flac_share(first), 1),
                  ("a centre on all rows as 16 bits", "D", 0.5, 1)]
        print("S001R03", case, dict(zip(shares, points.round(4).tolist())), rivals)
        print("S088R10", case, [median_outcome(budgets.eeg_cost, other, *case, budget=share)
                                for share in (0.05, 0.1)])
        axes.semilogx(*points.T, "o-", label="dasf, with its output")
        for label, marker, traffic, cost in rivals:
            axes.plot(traffic, cost, marker, label=label)
        axes.set(title=f"{case[0]}, l1 weight {case[1]}", xlabel="traffic over raw f32",
                 ylabel="cost over a fusion centre's", ylim=(0.99, 1.08))
        axes.minorticks_off()
        axes.set_xticks([0.05, 0.1, 0.2, 0.5], ["0.05", "0.1", "0.2", "0.5"])
    panels[0].legend()
    print("wide nodes", median_outcome(budgets.array_cost, budget=0.02))
    for pair in itertools.combinations(["S001R03.edf", "S001R07.edf", "S001R11.edf"], 2):
        print("csp", pair, median_outcome(budgets.csp_objective, pair, budget=0.3))


def directions():
    recordings = Eeg.from_csv(), Eeg.from_edf("S001R04.edf")
    _, panels = pyplot.subplots(1, 3, figsize=(10, 3.2), sharey=True)
    for axes, kind in zip(panels, ("wiener", "max-snr", "lcmv")):
        for count, iterations in ((1, 1500), (2, 300), (3, 160)):
            excess, each = measured(tuning.convergence, tuning.plain_case(kind, *recordings), count,
                                    iterations)
            needed = np.argmax(excess <= 1e-6) + 1
            print(f"{kind}, {count}: {needed} iterations, {needed * each / 1e6:.0f} MB")
            axes.semilogy(np.arange(1, needed + 1) * each / 1e6, excess[:needed], label=count)
        axes.set(title=kind, xlabel="MB sent")
    panels[0].set(ylabel="excess of the objective")
    panels[0].legend(title="directions")


def accuracy():
    turns = [0.003, 0.01, 0.03, 0.1]
    _, axes = pyplot.subplots(figsize=(6.4, 3.4))
    for residual in (0.1, 0.03, 0.01, 1e-3, 1e-12):
        errors = [measured(tuning.tracking_error, turn, residual) for turn in turns]
        print(f"accuracy {residual}: {np.round(errors, 4)}")
        axes.loglog(turns, errors, "o-", label=f"{residual:g}")
    axes.set(xlabel="change of the planted filter, in radians a batch", ylabel="mean error")
    axes.legend(title="run.accuracy")


def screenshot(trace, height):
    """The top of the product's own page, as Chromium draws it."""
    page, picture = trace.with_name("run.html"), trace.with_name("run.png")
    run(DASFCTL, "report", trace, "-o", page)
    chromium(page, f"--window-size=1000,{height + 200}", "--hide-scrollbars",
             f"--screenshot={picture}")
    pyplot.figure(figsize=(10, height / 100)).figimage(pyplot.imread(picture)[:height])


def report():
    with tempfile.TemporaryDirectory() as folder:
        run(DASFCTL, "demo", "--trace", Path(folder) / "run.jsonl")
        screenshot(Path(folder) / "run.jsonl", 2175)


def patterns():
    with tempfile.TemporaryDirectory() as folder:
        network = Network(folder)
        for first in range(1, 65, 8):
            network.add(input={"path": str(DATA / "eeg" / "S001R03.edf"),
                               "channels": [f"{first}-{first + 7}"]})
        network.problem.update(kind="pca", outputs=4, sorted=True)
        network.settings.update(highpass=1, batch="all", reuse=40)
        network.traced()
        screenshot(network.folder / "trace.jsonl", 860)


def copy_from_tutorial(network, name, path):
    """A tutorial draws its own picture."""
    for _, printed in tutorials.follow(name, network):
        print(printed)
    shutil.copyfile(network.folder / f"{name}.png", path)


FIGURES = {figure.__name__: figure
           for figure in (static, tracking, budget, quality, directions, accuracy, report,
                          patterns)}

if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    for name in sys.argv[2:] or [*FIGURES, *tutorials.NAMES]:
        path = Path(sys.argv[1]) / f"{name}.png"
        if name in tutorials.NAMES:
            measured(copy_from_tutorial, name, path)
            continue
        FIGURES[name]()
        pyplot.tight_layout()
        pyplot.savefig(path, dpi=100, metadata={"Software": None})
