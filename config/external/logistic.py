"""Logistic regression with an l1 penalty: a classifier of samples that uses few channels.

It minimises, over the filter X and an intercept b,

    mean(log(1 + exp(-s (X'y + b)))) + weight * sum(|Gamma'X|)

where s is +1 in class 1 and -1 in class 2. The network's output is X'y, which is the log-odds of
class 1 less b. Every turn finds b anew, so the network need not know of it.
"""
import dasf_solver
import numpy as np
from dasf_solver import Array, Problem
from scipy import linalg, optimize, special


def minimise_model(hessian: Array, gradient: Array, w: Array, gamma: Array) -> Array:
    """The minimiser of the loss's quadratic model around w, plus sum(|gamma.T @ w|).

    Soft thresholding would not do, as gamma is no identity. But the dual problem is least squares
    with bounds, which SciPy solves exactly."""
    # Signals may be flat or dependent. Damping shortens the step, and leaves the optimum in place.
    root = linalg.cholesky(hessian + np.diag(1e-9 * np.diag(hessian) + 1e-30), lower=True)
    columns = linalg.solve_triangular(root, gamma, lower=True)
    target = root.T @ w - linalg.solve_triangular(root, gradient, lower=True)
    dual = optimize.lsq_linear(columns, target, (-1, 1), "bvls", tol=1e-14, max_iter=1000).x
    return np.asarray(linalg.solve_triangular(root.T, target - columns @ dual))


def solve(problem: Problem) -> tuple[Array, float]:
    """Newton's method with the penalty kept in each step (proximal Newton)."""
    if problem.labels is None or problem.filter.shape[1] != 1:
        raise ValueError("logistic regression needs `labels` on a node, and has one output")
    weight, labels = problem.parameters["weight"], problem.labels[problem.labels != 0]
    if len(set(labels)) < 2:  # the intercept alone explains one class, so there is nothing to learn
        return problem.filter, weight * np.abs(problem.gamma.T @ problem.filter).sum()

    # The intercept is the weight of one more signal, which is constant and has no penalty.
    signs = np.where(labels == 1, 1.0, -1.0)
    signals = problem.signals[problem.labels != 0]
    rows = signs[:, None] * np.c_[signals - signals.mean(axis=0), np.ones(len(signs))]
    gamma = weight * np.pad(problem.gamma, ((0, 1), (0, 0)))

    def cost(w: Array) -> float:
        return float(np.logaddexp(0, -rows @ w).mean() + np.abs(gamma.T @ w).sum())

    # The present filter is a good start, unless it is the random one of a new run.
    w = min(np.append(problem.filter, 0), np.zeros(len(gamma)), key=cost)
    for _ in range(100):
        wrong = special.expit(-rows @ w)  # the probability given to the other class
        hessian = (rows.T * wrong * (1 - wrong)) @ rows / len(rows)
        step = minimise_model(hessian, -wrong @ rows / len(rows), w, gamma) - w
        before = cost(w)
        while cost(w + step) > before + 1e-12:
            step /= 2
        w += step
        if cost(w) > before - 1e-12:
            break

    # A weight that moves the log-odds by next to nothing is rounding error, and becomes exactly 0.
    w[np.abs(w) * rows.std(axis=0) < 1e-8] = 0
    return w[:-1, None], cost(w)


if __name__ == "__main__":
    dasf_solver.serve(solve)
