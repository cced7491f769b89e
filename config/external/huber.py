"""Huber regression with a group penalty, through CVXPY: outliers in the reference count for
little, and whole nodes fall silent. It needs `pip install cvxpy clarabel`.

It minimises, over the filter X,

    sum(huber(X'y - d)) / N + weight * (the sum over the nodes of the norm of Gamma_k'X_k)

where huber(e) is e^2 for an error up to `threshold`, and grows linearly beyond it.
"""
import cvxpy as cp
import dasf_solver
import numpy as np
from dasf_solver import Array, Problem


def solve(problem: Problem) -> tuple[Array, float]:
    if problem.reference is None:
        raise ValueError("Huber regression needs a `reference` on a node")
    weight, threshold = problem.parameters["weight"], problem.parameters["threshold"]

    # The optimiser's tolerances suit numbers near 1, so errors are in units of the threshold and
    # the signals have unit power. The variable v is W in those units.
    sizes = np.sqrt(np.mean(problem.signals ** 2, axis=0))[:, None] / threshold
    sizes[sizes == 0] = 1
    signals, gamma = problem.signals / sizes.T / threshold, problem.gamma / sizes

    v = cp.Variable(problem.filter.shape)
    loss = cp.sum(cp.huber(signals @ v - problem.reference / threshold)) / len(signals)
    penalty = sum(cp.norm(gamma[node].T @ v[node], "fro") for node in problem.nodes)
    cost = loss + weight / threshold ** 2 * penalty
    cp.Problem(cp.Minimize(cost)).solve(solver=cp.CLARABEL)

    # An interior-point method only comes near zero, and a node falls silent at exactly zero.
    for node in problem.nodes:
        if np.abs(v.value[node]).max() < 1e-5:
            v.value[node] = 0
    return v.value / sizes, cost.value * threshold ** 2


if __name__ == "__main__":
    dasf_solver.serve(solve)
