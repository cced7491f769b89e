"""Many nodes: a hundred daemons, and a thousand rings in the simulator."""
import json
import time

import numpy as np
from scipy.sparse.csgraph import shortest_path

import oracles
from harness import Network, filter_of, run, total
from measure import TOOLS
from recordings import sparse_graph

SAMPLES = 1000


def daemons(folder, sheet):
    """100 daemons of 4 channels, l1, 600 iterations on one batch"""
    random = np.random.default_rng(1)
    y = random.normal(size=(SAMPLES, 400)) + 0.3 * random.normal(size=(SAMPLES, 1))
    d = y[:, ::10].sum(axis=1, keepdims=True) + 0.3 * random.normal(size=(SAMPLES, 1))
    for shape in ("mesh", "sparse graph"):
        (folder / shape).mkdir()
        network = Network(folder / shape).spread(y, [4] * 100, d)
        network.penalise("l1", 0.2)
        network.settings.update(batch="all", reuse=600, timeout=20)
        if shape != "mesh":
            network.link(sparse_graph(100))
        began = time.perf_counter()
        result = network.local()
        sheet.show(f"{shape}: time", time.perf_counter() - began, "s")
        sheet.show(f"{shape}: a node's bytes an iteration", total(result, "bytes_sent") / 100
                   / 600, "B")
        sheet.show(f"{shape}: error", oracles.error(filter_of(result), oracles.lasso(y, d, 0.2)),
                   most=1e-6)


def simulated(nodes, iterations, **problem):
    sections = f"problem: {json.dumps({'kind': 'wiener', **problem})}"
    sections += f"\nlinks: {json.dumps([[f'n{a}', f'n{b}'] for a, b in sparse_graph(nodes)])}"
    return json.loads(run(TOOLS / "bench_scale", nodes, 1, SAMPLES, iterations,
                          sections, timeout=1800).stdout)


def depth(nodes):
    """Of the tree of a step, as the mean over all roots."""
    linked = np.zeros((nodes, nodes))
    linked[tuple(np.transpose(sparse_graph(nodes)))] = 1
    return shortest_path(linked, directed=False).max(axis=1).mean()


def simulator(folder, sheet):
    """nodes of one channel on a sparse graph, in batches of 1,000"""
    for nodes in (20, 100, 1000):
        sheet.show(f"{nodes} nodes: depth of a step's tree", depth(nodes))
        for name, problem in (("plain", {}), ("l1", {"penalty": {"kind": "l1", "weight": 1e-3}})):
            counts = simulated(nodes, 40, **problem)
            sheet.show(f"{nodes} nodes, {name}: most samples in a message", counts["most_samples"],
                       most=SAMPLES)
            sheet.show(f"{nodes} nodes, {name}: mean bytes an iteration", counts["bytes"] / nodes
                       / 40, "B")
            sheet.show(f"{nodes} nodes, {name}: the busiest node's", counts["most_bytes"] / 40, "B")
    counts = simulated(1000, 4000, penalty={"kind": "l1", "weight": 0.3})
    sheet.show("1000 nodes, l1: error after four rounds", counts["error"], most=1e-6)
    sheet.show("1000 nodes, l1: mean bytes an iteration in those", counts["bytes"] / 1000 / 4000,
               "B")
