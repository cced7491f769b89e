"""Turns a function on NumPy arrays into a solver for dasf's `kind: external`.

    import dasf_solver
    import numpy as np

    def solve(problem):
        w = np.linalg.lstsq(problem.signals, problem.reference, rcond=None)[0]
        return w, np.mean((problem.signals @ w - problem.reference) ** 2)

    if __name__ == "__main__":
        dasf_solver.serve(solve)

The daemons put this module on the solver's PYTHONPATH.
docs/reference/external.md describes the protocol.
"""
from __future__ import annotations

import dataclasses
import json
import os
import sys
import traceback
from typing import Any, Callable, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

VERSION = 1  # of the protocol

Array = NDArray[np.float64]


@dataclasses.dataclass
class Problem:
    """One local problem, with N samples of n signals and Q outputs. Its variable W is n x Q.

    W is not the network's filter X, so write every term through these products:

        signals @ W      the outputs, N x Q
        gamma.T @ W      Gamma'X, L x Q. By default that is X itself, a row for each channel
        steering.T @ W   B'X, D x Q
    """

    signals: Array  # N x n
    gamma: Array  # n x L
    filter: Array  # n x Q: the W that changes nothing, and so a good start
    blocks: list[int]  # how many of the n signals are each node's; 0 for a silent node
    parameters: dict[str, Any]  # `problem.parameters` of the configuration
    reference: Optional[Array] = None  # N x Q
    labels: Optional[Array] = None  # N classes: 1, 2, or 0 for a sample in neither
    second: Optional[Array] = None  # N x n
    steering: Optional[Array] = None  # n x D

    @property
    def nodes(self) -> list[slice]:
        """The rows of W of each node that has any."""
        ends = np.cumsum(self.blocks).tolist()
        return [slice(end - size, end) for size, end in zip(self.blocks, ends) if size > 0]

    @classmethod
    def centralised(cls, signals: ArrayLike, outputs: int = 1, **fields: Any) -> Problem:
        """The problem of a fusion centre that has all channels, for trying a solver without dasf.
        Its W is the filter X. `fields` may give any other field."""
        channels = np.shape(signals)[1]
        return cls._from_fields({"signals": signals, "gamma": np.eye(channels),
                                 "filter": np.zeros((channels, outputs)), "blocks": [channels],
                                 "parameters": {}, **fields})

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> Problem:
        """Fields that a later version adds are ignored."""
        names = {field.name for field in dataclasses.fields(cls)}
        return cls(**{name: value if name in ("blocks", "parameters") else np.asarray(value, float)
                      for name, value in fields.items() if name in names and value is not None})


Solver = Callable[[Problem], "tuple[ArrayLike, float]"]


def _answer(solve: Solver, request: dict[str, Any]) -> dict[str, Any]:
    if request["version"] != VERSION:
        raise ValueError(f"dasf speaks version {request['version']} of the protocol, and this "
                         f"dasf_solver.py speaks {VERSION}; use the one that came with dasf")
    problem = Problem._from_fields(request)
    result = solve(problem)
    if not isinstance(result, (tuple, list)) or len(result) != 2:
        raise TypeError("solve must return two things: W and the objective")
    if result[0] is None:
        raise ValueError("solve returned None for W, as an optimiser does that has no solution")
    weights = np.asarray(result[0])
    if np.iscomplexobj(weights):
        raise TypeError("solve returned a complex W; it must be real")
    if weights.ndim == 1 and len(request["filter"][0]) == 1:
        weights = weights[:, None]
    return {"filter": weights.astype(float).tolist(), "objective": float(result[1])}


def serve(solve: Solver) -> None:
    """Answers requests until stdin ends. `solve(problem)` returns W and its objective.

    An exception becomes an error reply. Whatever is printed from now on, by C libraries too, goes
    to stderr and so to the daemon's log, since stdout is for the replies."""
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    for line in sys.stdin:
        try:
            reply = _answer(solve, json.loads(line))
        except Exception as error:
            traceback.print_exc()
            reply = {"error": f"{type(error).__name__}: {error}"}
            if "NoneType" in str(error):
                reply["error"] += (" (reference, labels, second and steering are None unless a "
                                   "node has that key)")
        sys.stdout.flush()
        print(json.dumps(reply), file=replies, flush=True)
