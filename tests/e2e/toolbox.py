"""The trace ratio, QCQP and RTLS as a fusion centre would solve them, with SciPy and CVXOPT."""
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from problems import Problem, cone_program, moments


@dataclass
class Bounded(Problem):
    """`most` bounds |X'Gamma|, and `look` is c."""
    most: float = None
    look: np.ndarray = None

    def configure(self, network, **settings):
        super().configure(network, **settings)
        if self.most:
            network.problem["max"] = float(self.most)
        for node, block in zip(network.nodes, self.blocks if self.look is not None else []):
            node["look"] = self.look[block].tolist()
        return network

    def gamma(self):
        return linalg.block_diag(*(self.gammas.get(k, np.eye(size))
                                   for k, size in enumerate(self.sizes)))

    def objective(self, x):
        penalty = self.weight * sum(np.linalg.norm(group @ np.ravel(x)) for group in self.groups())
        power = np.sum((self.y @ x) ** 2) / len(self.y)
        if self.kind == "trace-ratio":
            return penalty - power / np.trace(moments(self.v @ x))
        if self.kind == "qcqp":
            return penalty + power / 2 - np.sum(x * self.steering)
        return penalty + np.trace(moments(self.y @ x - self.d)) / (1 + np.sum(x ** 2))

    def violation(self, x):
        if self.kind == "trace-ratio":
            return np.abs(x.T @ x - np.eye(self.outputs)).max()
        outside = max(np.linalg.norm(self.gamma().T @ x) / self.most - 1, 0)
        return outside + (np.abs(x.T @ self.look - self.response).max()
                          if self.kind == "qcqp" else 0)

    def stationarity(self, x):
        """The parent's test of the optimality conditions, on a gradient by differences."""
        smooth, steps = replace(self, penalty=None), 1e-6 * np.eye(x.size).reshape(-1, *x.shape)
        slope = [(smooth.objective(x + step) - smooth.objective(x - step)) / 2e-6 for step in steps]
        self.quadratic = lambda: (np.zeros((x.size, x.size)), np.array(slope), 0)
        return super().stationarity(x)

    def metrics(self):
        return [np.eye(self.y.shape[1])] * (self.kind == "trace-ratio")

    def balls(self):
        return [(self.each_output(self.gamma().T), self.most)] if self.most else []

    def linear(self):
        if self.kind == "qcqp":
            return self.each_output(self.look.T), self.response.T.ravel()

    def optimum(self):
        return {"trace-ratio": self.best_ratio, "qcqp": self.best_program, "rtls": self.best_fit}[
            self.kind]()

    def best_ratio(self):
        """It is where the largest eigenvalues of R_y - ratio R_v add up to zero."""
        ryy, rvv = moments(self.y), moments(self.v)
        return -optimize.brentq(
            lambda ratio: linalg.eigvalsh(ryy - ratio * rvv)[-self.outputs:].sum(), 0, 1e6,
            xtol=1e-14)

    def best_program(self):
        ball = self.balls()[0][0]
        cone = (-np.r_[np.zeros((1, ball.shape[1])), ball], np.r_[self.most, np.zeros(len(ball))])
        x = cone_program(self.each_output(moments(self.y)), -self.steering.ravel(), [cone],
                         self.linear())
        return self.objective(x.reshape(-1, self.outputs))

    def best_fit(self):
        """For one output, by the dual: the largest that the least eigenvalue gets."""
        joint = moments(np.c_[self.y, self.d])
        bound = linalg.block_diag(self.gamma() @ self.gamma().T, -self.most ** 2)

        def least(multiplier):
            return linalg.eigvalsh(joint + multiplier * bound)[0]

        found = optimize.minimize_scalar(lambda power: -least(np.exp(power)), bounds=(-10, 20),
                                         method="bounded", options={"xatol": 1e-12})
        return max(-found.fun, least(0))


def posed(kind, y, other, sizes, outputs, **terms):
    """`other` has y's shape, and serves as d or v. Each bound binds."""
    random = np.random.default_rng(1)
    if kind == "trace-ratio":
        return Bounded(kind, y, list(sizes), outputs, v=other, **terms)
    if kind == "rtls":
        d = other[:, :outputs]
        most = 0.7 * np.linalg.norm(np.linalg.lstsq(y, d, rcond=None)[0])
        return Bounded(kind, y, list(sizes), outputs, d=d, **{"most": most, **terms})
    look, response = random.normal(size=(y.shape[1], 1)), 1 + np.arange(outputs)[:, None]
    most = 3 * np.linalg.norm(response) / np.linalg.norm(look)
    return Bounded(kind, y, list(sizes), outputs, response=response, look=look,
                   steering=y.std() * random.normal(size=(y.shape[1], outputs)),
                   **{"most": most, **terms})
