"""Redraws the figures of the docs from real daemons: figures.py FOLDER [NAME]..."""
import sys
import tempfile
from pathlib import Path

import matplotlib
import numpy as np

import paper
from harness import Network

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


FIGURES = {figure.__name__: figure for figure in (static, tracking)}

if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    for name in sys.argv[2:] or FIGURES:
        FIGURES[name]()
        pyplot.tight_layout()
        pyplot.savefig(Path(sys.argv[1]) / f"{name}.png", dpi=100, metadata={"Software": None})
