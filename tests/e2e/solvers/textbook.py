"""External solvers for problems whose optimum is known. The argument names one."""
import json
import os
import sys

import dasf_solver
import numpy as np


def moments(a, b=None):
    return a.T @ (a if b is None else b) / len(a)


def least_squares(p):
    """With `rows`, on the samples whose label is among those."""
    chosen = np.isin(p.labels, p.parameters["rows"]) if "rows" in p.parameters else slice(None)
    y, d = p.signals[chosen], p.reference[chosen]
    ridge = p.parameters.get("ridge", 0)
    w = np.linalg.solve(moments(y) + ridge * p.gamma @ p.gamma.T, moments(y, d))
    return w, np.sum((y @ w - d) ** 2) / len(y) + ridge * np.sum((p.gamma.T @ w) ** 2)


def group_lasso(p):
    """A penalty on each node, or with `entries` on each coefficient, by block coordinate descent
    in a basis where the penalty is the plain norm."""
    weight, size = p.parameters["weight"], len(p.filter)
    basis = np.zeros((size, size))
    if "entries" in p.parameters:
        groups = [slice(i, i + 1) for i in range(size)]
        np.fill_diagonal(basis, 1 / np.abs(p.gamma).sum(1))
    else:
        groups = p.nodes
        for g in groups:
            basis[g, g] = np.linalg.inv(np.linalg.cholesky(p.gamma[g] @ p.gamma[g].T).T)
    z = p.signals @ basis
    covariance, cross, v = moments(z), moments(z, p.reference), np.linalg.solve(basis, p.filter)
    steps = [1 / np.linalg.eigvalsh(covariance[g, g])[-1] for g in groups]
    for _ in range(2000):
        before = v.copy()
        for g, step in zip(groups, steps):
            moved = v[g] - step * (covariance[g] @ v - cross[g])
            v[g] = moved * max(0, 1 - step * weight / 2 / max(np.linalg.norm(moved), 1e-300))
        if np.abs(v - before).max() < 1e-12:
            break
    penalty = sum(np.linalg.norm(v[g]) for g in groups)
    return basis @ v, np.sum((z @ v - p.reference) ** 2) / len(z) + weight * penalty


def max_snr(p):
    first, second = ((p.signals, p.second) if p.labels is None
                     else (p.signals[p.labels == 1], p.signals[p.labels == 2]))
    whitener = np.linalg.inv(np.linalg.cholesky(moments(second)).T)
    values, vectors = np.linalg.eigh(moments(first @ whitener))
    w = whitener @ vectors[:, -1:]
    return w * np.copysign(1, np.sum(w * (moments(second) @ p.filter))), -values[-1]


def beamformer(p):
    towards = np.linalg.solve(moments(p.signals), p.steering)
    w = towards @ np.linalg.solve(p.steering.T @ towards, np.array(p.parameters["response"]))
    return w, np.mean((p.signals @ w) ** 2)


def recorded(p):
    """Keeps the filter, and appends the problem to a file in the folder that it runs in."""
    fields = {name: np.asarray(value).tolist() for name, value in vars(p).items()
              if value is not None and name != "parameters"}
    with open("problems.jsonl", "a") as file:
        print(json.dumps({**fields, "parameters": p.parameters, "pid": os.getpid()}), file=file)
    print("a note on stdout")
    return p.filter, 0


dasf_solver.serve(globals()[sys.argv[1]])
