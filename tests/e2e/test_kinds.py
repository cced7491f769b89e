"""The kinds with constraints that couple nodes, or that are not convex."""
import numpy as np
import pytest

import oracles
from harness import FULL, filter_of, read_output
from problems import Problem, differences, posed
from recordings import NINE_OF_SEVEN, two_conditions

SAMPLES = 20_000 if FULL else 2000
EIGEN_KINDS = ["pca", "max-snr", "csp", "cca"]


def on_eeg(kind, eeg, later_eeg, outputs, channels=63, **terms):
    y, v = (recording.split("Cz")[0][:SAMPLES, :channels] for recording in (eeg, later_eeg))
    return posed(kind, y, v, NINE_OF_SEVEN[:channels // 7], outputs, **terms)


@pytest.mark.optimised
@pytest.mark.parametrize("outputs", [1, 2] if FULL else [2])
@pytest.mark.parametrize("kind", EIGEN_KINDS + ["lcmv"])
def test_plain_kind_reaches_its_closed_form_on_eeg(network, eeg, later_eeg, kind, outputs):
    problem = on_eeg(kind, eeg, later_eeg, outputs)
    result = problem.configure(network, reuse=30_000, tolerance=1e-6).local()
    x = problem.variable_of(result)
    print(result["iteration"], problem.objective(x) / problem.closed_form() - 1)
    assert problem.objective(x) == pytest.approx(problem.closed_form(), rel=1e-6)
    assert result["objective"] == pytest.approx(problem.closed_form(), rel=1e-6)
    assert problem.violation(x) <= 1e-6 and result["warnings"] == []


def assert_descends_to_a_stationary_point(network, problem, iterations):
    result, trace = problem.configure(network, reuse=iterations, tolerance=1e-7,
                                      precision="f64").traced()
    x = problem.variable_of(result)
    print(result["iteration"], result["stationarity"], problem.stationarity(x), np.mean(x == 0))
    assert problem.violation(x) <= 1e-8
    assert result["objective"] == pytest.approx(problem.objective(x), rel=1e-8)
    assert oracles.largest_rise(trace) <= 1e-8
    assert problem.stationarity(x) <= 1e-4 and result["stationarity"] <= 1e-5
    assert result["warnings"] == []
    return x


@pytest.mark.optimised
@pytest.mark.parametrize("kind, outputs, penalty, weight", [
    ("pca", 1, "l1", 15000), ("pca", 2, "channel", 6000), ("max-snr", 1, "l1", 3),
    ("max-snr", 2, "node", 20), ("max-snr", 2, "l1", 3), ("csp", 2, "channel", 1),
    ("csp", 2, "node", 3), ("cca", 1, "l1", 1), ("mcca", 1, "l1", 10), ("mcca", 2, None, 0)])
def test_non_convex_case_ends_stationary_on_eeg(network, eeg, later_eeg, kind, outputs, penalty,
                                                weight):
    problem = on_eeg(kind, eeg, later_eeg, outputs, 63 if FULL else 28, penalty=penalty,
                     weight=weight)
    x = assert_descends_to_a_stationary_point(network, problem, 30_000)
    assert not penalty or np.any(x == 0)


@pytest.mark.parametrize("kind, outputs, terms", [
    ("wiener", 1, {"limits": {0: ("white", None), 2: ("white", None)}}),
    ("wiener", 2, {"limits": {1: ("white", None)}, "penalty": "l1", "weight": 0.1}),
    ("pca", 2, {"limits": {0: ("gain", 0.3), 1: ("power", 0.5)}}),
    ("pca", 2, {"penalty": "l1", "weight": 2}),
    ("max-snr", 1, {"limits": {0: ("power", 0.2)}, "penalty": "l1", "weight": 0.5}),
    ("csp", 3, {"penalty": "l1", "weight": 0.1, "gammas": {1: differences(4)}}),
    ("cca", 2, {"penalty": "node", "weight": 0.5}),
    ("mcca", 2, {"penalty": "channel", "weight": 0.5})])
def test_mixed_terms_end_stationary(network, kind, outputs, terms):
    problem = posed(kind, *two_conditions(1, 500, 12), [4] * 3, outputs, **terms)
    assert_descends_to_a_stationary_point(network, problem, 3000)


def test_stall_short_of_a_stationary_point_is_shown(network):
    """The white node's G can only be 1 or -1, which leaves the others too little to agree on."""
    problem = posed("lcmv", *two_conditions(1, 500, 12), [4] * 3, 1, limits={1: ("white", None)})
    result = problem.configure(network, reuse=150).local()
    assert problem.violation(filter_of(result)) <= 1e-8
    assert problem.stationarity(filter_of(result)) > 0.01 and result["stationarity"] > 0.01
    assert "stalled short of a stationary point" in result["warnings"][0]


def test_mcca_of_two_nodes_is_their_canonical_correlation(network):
    y, _ = two_conditions(2, 500, 7)
    result = Problem("mcca", y, [4, 3], 2).configure(network, reuse=200).local()
    correlations = -Problem("cca", y[:, :4], [4], 2, v=y[:, 4:]).closed_form()
    assert result["objective"] == pytest.approx(-4 - 2 * correlations, rel=1e-6)


def test_cca_takes_second_streams_on_some_nodes_only(network):
    y, v = two_conditions(3, 500, 6)
    network.spread(y, [3, 3]).add(second=network.raw("v3", v[:, :4]))
    network.nodes[0]["second"] = network.raw("v1", v[:, 4:5])
    network.problem.update(kind="cca", outputs=2)
    network.settings.update(batch="all", reuse=150)
    result = network.local()
    problem = Problem("cca", y, [3, 3], 2, v=v[:, [4, 0, 1, 2, 3]])
    assert [len(node["second_filter"]) for node in result["nodes"]] == [1, 0, 4]
    assert problem.objective(problem.variable_of(result)) == pytest.approx(problem.closed_form())


@pytest.mark.parametrize("penalty", [None, "l1", "channel"])
@pytest.mark.parametrize("kind", EIGEN_KINDS + ["mcca"])
def test_no_output_flips_or_swaps_in_a_stream(network, kind, penalty):
    y, v = two_conditions(4, 40_000, 12)
    problem = posed(kind, y, v, [4] * 3, 2, penalty=penalty, weight=0.03)
    _, trace = problem.configure(network, batch=1000).traced()
    outputs = [y[:2000] @ line["filter"] for line in trace[9:]]
    for before, after in zip(outputs, outputs[1:]):
        likeness = np.corrcoef(before.T, after.T)[:2, 2:]
        assert np.diag(likeness).min() > 0.5


def labelled(network, kind, labels, **settings):
    """Class 1 and class 2 have the statistics of two conditions. Returns the samples."""
    y, v = two_conditions(5, len(labels), 9)
    samples = np.where((labels == 1)[:, None], y, np.where((labels == 2)[:, None], v, 100 * y))
    network.spread(samples, [3] * 3).settings.update(settings)
    labels.astype("<i2").tofile(network.folder / "labels.s16")
    network.nodes[1]["labels"] = {"path": "labels.s16", "width": 1}
    network.problem.update(kind=kind, outputs=2)
    return samples


@pytest.mark.parametrize("kind", ["max-snr", "csp"])
def test_labels_split_a_recording_into_classes(network, kind):
    labels = np.repeat([0, 1, 2, 7, 1, 2, 2], 150)
    samples = labelled(network, kind, labels, batch="all", reuse=200)
    path = network.write_to("out.csv")
    x = filter_of(network.local())
    problem = Problem(kind, samples[labels == 1], [3] * 3, 2, v=samples[labels == 2])
    assert problem.objective(x) == pytest.approx(problem.closed_form(), rel=1e-6)
    assert np.allclose(read_output(path)[1], samples @ x, atol=1e-4)


def test_batches_of_one_class_still_teach_and_an_empty_class_never_does(network):
    labels = np.tile(np.repeat([0, 1, 2], [1000, 3000, 3000]), 5)[:-30]
    samples = labelled(network, "csp", labels, batch=1000)
    path = network.write_to("out.csv", "n3")
    result, trace = network.traced()
    assert [line["batch"] for line in trace] == [i for i in range(4, 34) if i % 7]
    problem = Problem("csp", samples[labels == 1], [3] * 3, 2, v=samples[labels == 2])
    x = filter_of(result)
    assert problem.objective(x) == pytest.approx(problem.closed_form(), rel=0.1)
    assert result["warnings"] == []
    rows = read_output(path)[1]
    assert len(rows) == len(labels) and np.allclose(rows[34_000:], samples[34_000:] @ x, atol=1e-4)
    assert np.allclose(rows[5000:6000], samples[5000:6000] @ trace[0]["filter"], atol=1e-4)


def test_labels_that_lack_a_class_fail_the_run(network):
    labelled(network, "csp", np.repeat([0, 1], 300), batch=100)
    assert "labels.s16 marks no sample of a whole batch as class 2" in network.refusal()
