"""`kind: external`: what a solver is given, and that the network reaches its problem's optimum."""
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import oracles
from harness import blocks_of, filter_of, read_output, states_of, total, wait_until
from recordings import is_optimal, looping, mixture, two_conditions

SOLVERS = Path(__file__).parent / "solvers"
SIZES, LINE = [3, 2, 4], [(0, 1), (1, 2)]
EXACT = {"batch": "all", "reuse": 300, "tolerance": 1e-8, "precision": "f64"}


def use(network, name, settings=EXACT, **parameters):
    network.config["solver"] = [sys.executable, str(SOLVERS / "textbook.py"), name]
    network.problem.update(kind="external", parameters=parameters)
    network.settings.update(settings)
    return network


def problems_of(network):
    return [json.loads(line) for line in (network.folder / "problems.jsonl").open()]


@pytest.mark.parametrize("links", [None, LINE], ids=["mesh", "line"])
def test_each_local_problem_has_the_products_of_the_whole_network(network, links):
    random = np.random.default_rng(3)
    y, d = mixture(1, 40, 9, outputs=2)
    v, labels, b = y[::-1], random.choice(3, 40), random.normal(size=(9, 3))
    gammas = [random.normal(size=(3, 5)), np.eye(2), random.normal(size=(4, 1))]
    parameters = {"a": 1, "b": [0.5, None, True, "1", "it's \"two\"\nlines é"], "c": {"d": 1e-9}}
    use(network.spread(y, SIZES, d, v), "recorded", {**EXACT, "reuse": 6, "tolerance": 0},
        **parameters)
    network.nodes[2]["labels"] = network.raw("labels", labels)
    for k, (node, block) in enumerate(zip(network.nodes, blocks_of(SIZES))):
        node.update(steering=b[block].tolist(), gamma=gammas[k].tolist() if k != 1 else None)
    if links:
        network.link(links)
    done = network.ctl("local", "--json")
    x, problems = filter_of(json.loads(done.stdout)), problems_of(network)
    assert [p["blocks"] for p in problems] == [[3, 2, 2], [2, 2, 2], [2, 2, 4]] * 2
    assert len({p["pid"] for p in problems}) == 3
    assert done.stderr.count("solver: a note on stdout") == 6
    for p in problems:
        w = np.array(p["filter"])
        np.testing.assert_allclose(p["signals"] @ w, y @ x, atol=1e-8)
        np.testing.assert_allclose(p["second"] @ w, v @ x, atol=1e-8)
        np.testing.assert_allclose(w.T @ p["gamma"], x.T @ linalg.block_diag(*gammas), atol=1e-12)
        np.testing.assert_allclose(w.T @ p["steering"], x.T @ b, atol=1e-12)
        np.testing.assert_allclose(p["reference"], d, atol=1e-8)
        assert p["labels"] == labels.tolist() and repr(p["parameters"]) == repr(parameters)


def test_sparse_wiener_follows_the_built_in_kind(new_network):
    y, d = mixture(1, 300, 9)
    settings = {**EXACT, "reuse": 30, "tolerance": 0}
    built_in = new_network().spread(y, SIZES, d)
    built_in.penalise("l1", 0.1)
    built_in.settings.update(settings)
    own = use(new_network().spread(y, SIZES, d), "group_lasso", settings, weight=0.1, entries=True)
    (ours, our_trace), (theirs, their_trace) = own.traced(), built_in.traced()
    np.testing.assert_allclose([line["objective"] for line in our_trace],
                               [line["objective"] for line in their_trace], rtol=1e-8)
    assert oracles.error(filter_of(ours), oracles.lasso(y, d, 0.1)) < 1e-8
    assert np.array_equal(filter_of(ours) == 0, filter_of(theirs) == 0)
    np.testing.assert_allclose(filter_of(ours, "patterns"), filter_of(theirs, "patterns"),
                               atol=1e-6)


def test_penalty_on_each_block_is_one_on_each_node_also_behind_a_relay(new_network):
    y, d = mixture(1, 300, 12)
    y[:, 3:6] = np.random.default_rng(2).normal(size=(300, 3))
    links = [(0, 1), (1, 2), (2, 3)]
    built_in = new_network().spread(y, [3] * 4, d)
    built_in.penalise("node", 0.3)
    built_in.settings.update(EXACT)
    own = use(new_network().spread(y, [3] * 4, d).link(links), "group_lasso",
              {**EXACT, "directions": 2}, weight=0.3)
    ours, theirs = own.local(), built_in.local()
    assert oracles.error(filter_of(ours), filter_of(theirs)) < 1e-10
    assert states_of(ours) == states_of(theirs) and states_of(ours)[1::2] == ["silent", "active"]
    assert ours["iteration"] < 300 and ours["warnings"] == []


def test_silent_node_comes_back_when_it_is_needed(network):
    y = np.random.default_rng(1).normal(size=(2400, 6))
    d = np.where(np.arange(2400) < 1200, y[:, 0], y[:, 5])
    use(network.spread(y, [3, 3], d), "group_lasso", {"batch": 200}, weight=0.5)
    trace = network.traced()[1]
    assert states_of(trace[4]) == ["active", "silent"]
    assert states_of(trace[-1]) == ["silent", "active"]


def test_taps_gamma_missing_values_and_labels_beside_a_reference(network):
    y, d = mixture(1, 300, 4, outputs=2)
    labels, gamma = np.arange(300) % 3, np.diag([1.0, 2])
    d[17] = np.nan
    use(network.spread(y, [1, 3]), "least_squares", {**EXACT, "directions": 2}, ridge=0.1,
        rows=[0, 2])
    network.add(reference=network.raw("d", d), labels=network.raw("labels", labels))
    network.link(LINE).problem["taps"] = 2
    network.nodes[0]["gamma"] = gamma.tolist()
    rows = (labels != 1) & (np.arange(300) != 17)
    z, metric = oracles.delayed(y, 2)[rows], linalg.block_diag(gamma ** 2, np.eye(6))
    best = np.linalg.solve(z.T @ z / len(z) + 0.1 * metric, z.T @ d[rows] / len(z))
    assert oracles.error(filter_of(network.local()), best) < 1e-10


def test_node_with_fewer_channels_than_outputs_gives_no_repeated_signal(network):
    y, d = mixture(1, 200, 5, outputs=3)
    use(network.spread(y, [1, 2, 2], d), "least_squares", {"batch": "all", "reuse": 9})
    assert oracles.error(filter_of(network.local()), oracles.least_squares(y, d)) < 1e-10


def test_beamformer_on_steering(network):
    y, b = mixture(1, 200, 9)[0], np.random.default_rng(2).normal(size=(9, 1))
    use(network.spread(y, SIZES), "beamformer", {**EXACT, "directions": 2}, response=[1])
    for node, block in zip(network.nodes, blocks_of(SIZES)):
        node["steering"] = b[block].tolist()
    towards = np.linalg.solve(y.T @ y, b)
    assert oracles.error(filter_of(network.local()), towards / (b.T @ towards)) < 1e-10


@pytest.mark.parametrize("source", ["second", "labels"])
def test_memory_and_coded_samples_on_two_conditions(network, source):
    y, v = two_conditions(1, 6000, 6)
    if source == "labels":
        labels = 1 + np.arange(6000) // 150 % 2
        network.spread(np.where(labels[:, None] == 1, y, v), [2, 2, 2])
        network.nodes[1]["labels"] = network.raw("labels", labels)
    else:
        network.spread(y, [2, 2, 2], second=v)
    use(network.link(LINE), "max_snr",
        {"batch": 200, "rate": 100, "memory": 60, "sketch": 600, "precision": "coded"})
    x = filter_of(network.local())
    best = linalg.eigvalsh(y.T @ y, v.T @ v)[-1]
    assert np.sum((y @ x) ** 2) / np.sum((v @ x) ** 2) > 0.95 * best


@pytest.mark.parametrize("settings", [{"batch": 300}, {"budget": 0.3, "memory": 60}], ids=str)
def test_output_and_traffic_on_a_line(network, settings):
    y, d = mixture(1, 9000, 18)
    use(network.spread(y, [6] * 3, d).link(LINE), "least_squares", {"rate": 100, **settings})
    path, check = network.write_to("out.csv", "n3"), network.json("check")
    result = network.local()
    left = np.mean((read_output(path)[1] - d)[6000:] ** 2)
    assert left < 1.3 * oracles.wiener_cost(y, d, oracles.least_squares(y, d))
    share = total(result, "bytes_sent") / total(result, "bytes_raw")
    forecast = total(check, "batch_bytes_likely") / total(check, "batch_bytes_raw")
    assert share <= 0.3 if "budget" in settings else share == pytest.approx(forecast, rel=0.1)


def test_run_that_ends_short_of_its_tolerance_says_so(network):
    y, d = mixture(1, 100, 9)
    use(network.spread(y, SIZES, d), "least_squares", {**EXACT, "reuse": 4})
    (warning,) = network.local()["warnings"]
    assert "the filter still changes by" in warning


def test_start_changes_the_parameters_but_never_the_command(network):
    y, d = mixture(1, 100, 4)
    use(network.spread(y, [2, 2], d), "least_squares", ridge=0).launch()
    network.config["solver"] = ["touch", "ran"]
    network.problem["parameters"] = {"ridge": 2}
    network.ctl("start")
    network.ctl("wait")
    best = np.linalg.solve(y.T @ y + 200 * np.eye(4), y.T @ d)
    assert oracles.error(filter_of(network.json("filter")), best) < 1e-10
    assert not (network.folder / "ran").exists()
    network.config["problem"] = {"kind": "wiener", "solver": ["touch", "ran"]}
    assert 'unknown key "solver" in problem' in network.refusal("start")


def test_live_run_goes_round_a_relay_that_dies_and_takes_it_back(network):
    y, d = looping(network)
    use(network.link([(0, 1), (1, 2), (2, 3), (3, 0)]), "least_squares", {}).launch()
    network.ctl("start")
    network.await_filter(is_optimal(y, d))
    network.kill("n2")
    network.await_filter(is_optimal(y, d, without=[1]))
    network.launch("n2")
    network.await_filter(is_optimal(y, d))


def test_freeze_checkpoint_and_saved_filter_which_needs_no_solver(new_network):
    network = new_network()
    y, d = looping(network, sizes=(3, 3), timeout=4)
    for node in network.nodes:
        node["state_dir"] = "state"
    use(network, "least_squares", {}).launch()
    network.ctl("start")
    network.await_filter(is_optimal(y, d))
    network.ctl("freeze")
    saved = network.json("filter")
    network.kill("n2")
    network.launch("n2")
    wait_until(lambda: "resuming from the filter" in network.log("n2"))
    network.await_status(lambda status: states_of(status) == ["active"] * 2)
    assert np.array_equal(filter_of(network.json("filter")), filter_of(saved))
    network.ctl("learn")
    network.await_filter(lambda result: result["iteration"] > saved["iteration"] + 4
                         and is_optimal(y, d)(result))

    frozen = new_network().spread(y, (3, 3))
    (frozen.folder / "filter.json").write_text(json.dumps(saved))
    frozen.config.update(problem={"kind": "external"}, filter_file="filter.json",
                         run={"batch": 50, "learn": False, "precision": "f64", "rate": 1000})
    path = frozen.write_to("out.csv")
    frozen.local()
    np.testing.assert_allclose(read_output(path)[1], y @ filter_of(saved), atol=1e-9)


@pytest.mark.parametrize("change, words", [
    (lambda n: n.config.pop("solver"), "such as `solver: [python3, solver.py]`"),
    (lambda n: n.config.update(solver="python3 solver.py"), "solver must be a list of words"),
    (lambda n: n.config.update(solver=[]), "solver must be a list of words"),
    (lambda n: n.problem.update(parameters=[1]), "problem.parameters must be a mapping"),
    (lambda n: n.problem.update(parameters={"a": float("inf")}), "which JSON cannot hold"),
    (lambda n: n.problem.update(kind="wiener"), "wiener has no use for problem.parameters"),
    (lambda n: n.penalise("l1", 1), "add it to the solver's cost"),
    (lambda n: n.nodes[0].update(constraint={"kind": "white"}), "cannot take a node's constraint"),
    (lambda n: n.nodes[0].update(steering=[1, 2]), 'node "n2" needs a `steering`'),
    (lambda n: n.nodes[0].update(second=n.nodes[0]["input"]), "give every node both"),
    (lambda n: (n.nodes[0].update(labels=n.nodes[0]["reference"]),
                n.settings.update(memory=1, rate=1, batch=10)), "remove one of the three"),
])
def test_configuration_that_cannot_work_is_refused(network, change, words):
    y, d = mixture(1, 100, 4)
    change(use(network.spread(y, [2, 2], d), "least_squares"))
    assert words in network.refusal("check")


def test_check_tries_the_solver_on_the_shapes_of_the_network(network):
    y, d = mixture(1, 100, 9, outputs=2)
    use(network.spread(y, SIZES, d), "recorded", weight=3)
    assert "The solver answers a made-up problem of 7 signals" in network.ctl("check").stdout
    (problem,) = problems_of(network)
    assert np.shape(problem["gamma"]) == (7, 9) and problem["parameters"] == {"weight": 3}
    assert set(np.ravel(problem["reference"])) == {0, 1}
    message = use(network, "group_lasso").refusal("check")
    assert "on made-up signals" in message and "KeyError: 'weight'" in message
    assert "Traceback" in message
