"""A whole problem as a fusion centre would state it. It configures a network, and judges the result
with NumPy, SciPy and CVXOPT, none of which shares anything with the product's solver."""
from dataclasses import dataclass, field

import cvxopt
import numpy as np
from scipy import linalg

from harness import blocks_of, filter_of


def moments(a, b=None):
    return a.T @ (a if b is None else b) / len(a)


def root_of(gram):
    values, vectors = np.linalg.eigh(gram)
    return (vectors * np.sqrt(values.clip(0))).T


def cone_program(quadratic, linear, cones, equal=None):
    """Minimises x'Px/2 + q'x. A cone (G, h) asks for |tail| <= head of h - G x."""
    dense = [cvxopt.matrix(np.asarray(part, dtype=float)) for part in (
        quadratic, linear, np.vstack([g for g, _ in cones] or [np.zeros((0, len(linear)))]),
        np.concatenate([h for _, h in cones] or [[]]), *(equal or ()))]
    found = cvxopt.solvers.coneqp(
        *dense[:4], {"l": 0, "q": [len(h) for _, h in cones], "s": []}, *dense[4:],
        options={"show_progress": False, "abstol": 1e-12, "reltol": 1e-11, "feastol": 1e-8})
    return np.array(found["x"])[:, 0]


@dataclass
class Problem:
    kind: str
    y: np.ndarray
    sizes: list
    outputs: int = 1
    d: np.ndarray = None
    v: np.ndarray = None
    steering: np.ndarray = None
    response: np.ndarray = None
    penalty: str = None
    weight: float = 0
    gammas: dict = field(default_factory=dict)  # by node, from 0
    limits: dict = field(default_factory=dict)  # by node: (kind, max)

    def __post_init__(self):
        self.blocks = blocks_of(self.sizes)
        if self.kind == "mcca":
            self.limits = {k: ("white", None) for k in range(len(self.sizes))}

    def configure(self, network, **settings):
        network.spread(self.y, self.sizes, self.d, self.v)
        network.problem.update(kind=self.kind, outputs=self.outputs)
        network.settings.update({"batch": "all", **settings})
        if self.penalty:
            network.penalise(self.penalty, self.weight)
        if self.response is not None:
            network.problem["response"] = self.response.tolist()
        for k, (node, block) in enumerate(zip(network.nodes, self.blocks)):
            if self.steering is not None:
                node["steering"] = self.steering[block].tolist()
            if k in self.gammas:
                node["gamma"] = self.gammas[k].tolist()
            if k in self.limits:
                kind, most = self.limits[k]
                node["constraint"] = {"kind": kind, **({"max": float(most)} if most else {})}
        return network

    def variable_of(self, result):
        """X, with W under it for cca."""
        keys = ["filter", "second_filter"][:1 + (self.kind == "cca")]
        return np.vstack([filter_of(result, key) for key in keys])

    # The rest works on the variable flattened row by row.

    def each_output(self, matrix):
        return np.kron(matrix, np.eye(self.outputs))

    def rows_of(self, k):
        return np.eye(self.y.shape[1] + (self.v.shape[1] if self.kind == "cca" else 0))[
            self.blocks[k]]

    def quadratic(self):
        """A, b and c of the cost x'Ax + b'x + c."""
        ryy, q = moments(self.y), self.outputs
        if self.kind == "wiener":
            return (self.each_output(ryy), -2 * moments(self.y, self.d).ravel(),
                    np.trace(moments(self.d)))
        if self.kind == "csp":
            first = np.diag(np.arange(q) < (q + 1) // 2) * 1.0
            a = -np.kron(ryy, first) - np.kron(moments(self.v), np.eye(q) - first)
        elif self.kind == "cca":
            a = -self.each_output(moments(np.c_[self.y, self.v])
                                  - linalg.block_diag(ryy, moments(self.v))) / 2
        else:
            a = self.each_output(ryy if self.kind == "lcmv" else -ryy)
        return a, np.zeros(len(a)), 0

    def groups(self):
        """Matrices L for which the penalty is the sum of |L x|."""
        found = []
        for k, size in enumerate(self.sizes if self.penalty else []):
            rows = self.each_output(self.gammas.get(k, np.eye(size)).T @ self.rows_of(k))
            height = {"l1": 1, "channel": self.outputs, "node": len(rows)}[self.penalty]
            found += np.split(rows, len(rows) // height)
        return found

    def balls(self):
        """Pairs (L, r) for the constraints |L x| <= r."""
        found = []
        for k, (kind, most) in self.limits.items():
            if kind == "power":
                found.append((root_of(moments(self.y[:, self.blocks[k]])), most ** 0.5, k))
            elif kind == "gain":
                found.append((np.eye(self.sizes[k]) if self.steering is None
                              else self.steering[self.blocks[k]].T, most, k))
        return [(self.each_output(matrix @ self.rows_of(k)), radius) for matrix, radius, k in found]

    def metrics(self):
        """Matrices A for the constraints X'AX = I."""
        found = [self.rows_of(k).T @ moments(self.y[:, self.blocks[k]]) @ self.rows_of(k)
                 for k, (kind, _) in self.limits.items() if kind == "white"]
        if self.kind == "pca":
            found.append(np.eye(self.y.shape[1]))
        elif self.kind in ("max-snr", "csp"):
            found.append(moments(self.v) + (self.kind == "csp") * moments(self.y))
        elif self.kind == "cca":
            found += [linalg.block_diag(moments(self.y) * a, moments(self.v) * (1 - a))
                      for a in (1, 0)]
        return found

    def linear(self):
        if self.kind == "lcmv":
            return self.each_output(self.steering.T), self.response.T.ravel()

    def objective(self, x):
        a, b, c = self.quadratic()
        x = np.ravel(x)
        return x @ a @ x + b @ x + c + self.weight * sum(
            np.linalg.norm(group @ x) for group in self.groups())

    def violation(self, x):
        found = [np.abs(x.T @ a @ x - np.eye(self.outputs)).max() for a in self.metrics()]
        found += [np.linalg.norm(matrix @ x.ravel()) / r - 1 for matrix, r in self.balls()]
        if self.kind == "lcmv":
            found.append(np.abs(x.T @ self.steering - self.response).max())
        return max(found + [0])

    def convex_optimum(self):
        """By CVXOPT, with a bound t on the norm of each group."""
        (a, b, _), groups = self.quadratic(), self.groups()
        size, pad = len(b), len(groups)

        def wide(matrix):
            return np.c_[matrix, np.zeros((len(matrix), pad))]

        cones = [(-np.r_[np.eye(size + pad)[[size + t]], wide(group)], np.zeros(len(group) + 1))
                 for t, group in enumerate(groups)]
        cones += [(-wide(np.r_[np.zeros((1, size)), matrix]), np.r_[r, np.zeros(len(matrix))])
                  for matrix, r in self.balls()]
        equal = self.linear() and (wide(self.linear()[0]), self.linear()[1])
        x = cone_program(linalg.block_diag(2 * a, np.zeros((pad, pad))),
                         np.r_[b, np.full(pad, self.weight)], cones, equal)
        return x[:size].reshape(-1, self.outputs)

    def closed_form(self):
        """The optimal objective without a penalty or limits."""
        ryy, q = moments(self.y), self.outputs
        if self.kind == "wiener":
            return self.objective(np.linalg.solve(ryy, moments(self.y, self.d)))
        if self.kind == "lcmv":
            gram = self.steering.T @ np.linalg.solve(ryy, self.steering)
            return np.trace(self.response @ np.linalg.solve(gram, self.response.T))
        if self.kind == "cca":
            return -np.sort(np.cos(linalg.subspace_angles(self.y, self.v)))[-q:].sum()
        values = linalg.eigh(ryy, self.metrics()[0], eigvals_only=True)
        half = (q + 1) // 2 if self.kind == "csp" else q
        return -values[-half:].sum() - (1 - values[:q - half]).sum()

    def stationarity(self, x):
        """The least norm of gradient + subgradient + normal vector, relative to the gradient's."""
        (a, b, _), flat, q = self.quadratic(), x.ravel(), self.outputs
        gradient, free, bounded = 2 * a @ flat + b, [], []
        scale = np.linalg.norm(gradient)
        for group in self.groups():
            norm = np.linalg.norm(group @ flat)
            if norm > 1e-9 * np.linalg.norm(flat):
                gradient = gradient + self.weight * group.T @ group @ flat / norm
            else:
                bounded.append(self.weight * group.T / scale)
        for metric in self.metrics():
            for i, j in zip(*np.triu_indices(q)):
                pair = np.outer(np.eye(q)[i], np.eye(q)[j])
                free.append((metric @ x @ (pair + pair.T)).ravel())
        free += list(self.linear()[0]) if self.linear() else []
        outward = [matrix.T @ matrix @ flat for matrix, r in self.balls()
                   if np.linalg.norm(matrix @ flat) > r * (1 - 1e-6)]
        # Free multipliers are projected out. The others each stay in a ball or on a half-line.
        tangent = linalg.null_space(np.array(free)).T if free else np.eye(len(flat))
        target = tangent @ gradient / scale
        columns = bounded + [(normal / np.linalg.norm(normal))[:, None] for normal in outward]
        if not columns:
            return np.linalg.norm(target)
        matrix = tangent @ np.hstack(columns)
        picks = [np.eye(matrix.shape[1])[part] for part in blocks_of([c.shape[1] for c in columns])]
        cones = [(-np.r_[0 * pick[:1], pick], np.eye(len(pick) + 1)[0])
                 for pick in picks[:len(bounded)]] + [(-pick, [0]) for pick in picks[len(bounded):]]
        best = cone_program(1e4 * matrix.T @ matrix, 1e4 * matrix.T @ target, cones)
        return np.linalg.norm(target + matrix @ best)

    def silent_nodes(self, x, tolerance=0):
        return [k for k, block in enumerate(self.blocks)
                if np.abs(x[block]).max() <= tolerance * np.abs(x).max()]


def differences(size):
    """The Gamma that penalises each channel less its neighbour."""
    return np.diff(np.eye(size))


def posed(kind, y, other, sizes, outputs, seed=0, **terms):
    """A problem of any kind. `other` has y's shape, and serves as d or v where one is needed."""
    random = np.random.default_rng(seed)
    if kind == "wiener":
        terms["d"] = other[:, :outputs]
    elif kind in ("max-snr", "csp", "cca"):
        terms["v"] = other
    elif kind == "lcmv":
        columns = min(2, y.shape[1])
        terms["steering"] = random.normal(size=(y.shape[1], columns))
        terms["response"] = np.eye(outputs, columns) + 0.5
    return Problem(kind, y, list(sizes), outputs, **terms)
