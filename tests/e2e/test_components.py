"""Sorted outputs with their values, the patterns, and the quality of every kind."""
import numpy as np
import pytest
from scipy import linalg, stats

from harness import blocks_of, filter_of
from problems import moments, posed
from recordings import Eeg, mixture, two_conditions

SIZES = [4] * 4
LINE = [(0, 1), (1, 2), (2, 3)]


def patterns_of(y, x):
    return np.linalg.lstsq(y @ x, y, rcond=1e-9)[0].T


def assert_near(found, expected, tolerance=1e-4):
    assert np.abs(np.subtract(found, expected)).max() <= tolerance * np.abs(expected).max()


def assert_diagonal(matrix):
    assert_near(matrix, np.diag(np.diag(matrix)))


def solved(network, kind, outputs, y=None, v=None, **settings):
    if y is None:
        y, v = two_conditions(1, 500, 16)
    problem = posed(kind, y, v, SIZES, outputs)
    problem.configure(network, **{"reuse": 1500, "tolerance": 1e-6, "directions": 2, **settings})
    return y, v


def components_of(kind, y, v):
    """The values of three sorted outputs, or four for csp, and the quality."""
    ryy, rvv = moments(y), moments(v)
    if kind == "pca":
        values = linalg.eigvalsh(ryy)[::-1][:3]
        return values, 100 * values.sum() / np.trace(ryy)
    if kind == "max-snr":
        values = linalg.eigvalsh(ryy, rvv)[::-1][:3]
        return values, 10 * np.log10(values.mean())
    if kind == "csp":
        shares = linalg.eigvalsh(ryy, ryy + rvv)
        values = np.r_[shares[::-1][:2], 1 - shares[:2]]
        return values, 100 * values.mean()
    values = np.sort(np.cos(linalg.subspace_angles(y, v)))[::-1][:3]
    return values, values.mean()


@pytest.mark.parametrize("links", [False, True])
@pytest.mark.parametrize("kind", ["pca", "max-snr", "csp", "cca"])
def test_sorted_outputs_are_the_eigenvectors(network, kind, links):
    y, v = solved(network, kind, 3 + (kind == "csp"))
    network.problem["sorted"] = True
    if links:
        network.link(LINE)
    result = network.local()
    x, (values, quality) = filter_of(result), components_of(kind, y, v)
    assert result["iteration"] < 1500 and result["warnings"] == []
    assert_near(result["values"], values)
    assert_near(result["quality"]["value"], quality)
    assert_diagonal(moments(y @ x))
    assert_near(filter_of(result, "patterns"), patterns_of(y, x), 1e-3)
    if kind == "cca":
        z = filter_of(result, "second_filter")
        assert_near(moments(y @ x, v @ z), np.diag(values))
        assert_near(filter_of(result, "second_patterns"), patterns_of(v, z), 1e-3)


def test_sorted_trace_ratio_is_uncorrelated_and_ordered_by_ratio(network):
    y, v = solved(network, "pca", 3)
    for node, block in zip(network.nodes, blocks_of(SIZES)):
        node["second"] = network.raw("v" + node["name"], v[:, block])
    network.problem.update(kind="trace-ratio", sorted=True)
    result = network.local()
    signal, noise = (moments(part @ filter_of(result)) for part in (y, v))
    assert_diagonal(signal)
    assert_near(result["values"], np.sort(np.diag(signal) / np.diag(noise))[::-1])
    assert_near(result["values"], np.diag(signal) / np.diag(noise))
    assert_near(result["quality"]["value"], 10 * np.log10(signal.trace() / noise.trace()))


def test_sorted_mcca_gives_the_mean_correlation_between_nodes(network):
    y, _ = solved(network, "mcca", 2)
    network.problem["sorted"] = True
    result = network.local()
    x = filter_of(result)
    parts = np.array([y[:, block] @ x[block] for block in blocks_of(SIZES)])
    values = [moments(parts[:, :, q].T)[np.triu_indices(4, 1)].mean() for q in range(2)]
    assert values[0] > values[1]
    assert_near(result["values"], values)
    assert_near(result["quality"]["value"], np.mean(values))
    assert_diagonal(moments(y @ x))


def test_sorted_ica_puts_the_least_gaussian_source_first(network):
    random = np.random.default_rng(1)
    sources = np.c_[random.laplace(size=4000), random.laplace(size=4000) ** 3,
                    random.normal(size=(4000, 4))]
    y = (sources - sources.mean(axis=0)) / sources.std(axis=0) @ random.normal(size=(6, 6))
    network.spread(y, [3, 3]).settings.update(batch="all", reuse=40, directions=2)
    network.problem.update(kind="ica", outputs=2, sorted=True)
    result = network.local()
    outputs = y @ filter_of(result)
    assert np.abs(np.corrcoef(outputs.T, sources[:, [1, 0]].T).diagonal(2)).min() > 0.98
    assert result["values"][0] > result["values"][1]
    assert_near(result["quality"]["value"], np.abs(stats.kurtosis(outputs)).mean())


@pytest.mark.parametrize("penalty, weight", [("node", 0.5), ("channel", 0.5), ("l1", 0.3)])
def test_sorting_costs_a_penalised_problem_nothing(network, penalty, weight):
    y, _ = solved(network, "pca", 2)
    network.penalise(penalty, weight)
    unsorted = network.local()
    network.problem["sorted"] = True
    result = network.local()
    covariance = moments(y @ filter_of(result))
    assert result["iteration"] < 1500 and result["values"][0] > result["values"][1]
    assert_near(result["objective"], unsorted["objective"], 1e-6)
    assert_near(result["values"], np.diag(covariance))
    assert np.count_nonzero(filter_of(result)) == np.count_nonzero(filter_of(unsorted))
    if penalty != "l1":
        assert_diagonal(covariance)


@pytest.mark.parametrize("settings", [{}, {"memory": 10, "rate": 100, "directions": 2}])
def test_sorted_outputs_keep_their_signs_on_a_stream(network, settings):
    random = np.random.default_rng(1)
    axes = np.linalg.qr(random.normal(size=(16, 3)))[0]
    y = random.normal(size=(30000, 3)) * [8, 4, 2] @ axes.T + 0.3 * random.normal(size=(30000, 16))
    network.spread(y, SIZES).settings.update(batch=300, **settings)
    network.problem.update(kind="pca", outputs=3, sorted=True)
    filters = np.array([np.reshape(line["filter"], (16, 3)) for line in network.traced()[1][12:]])
    cosines = np.einsum("icq,cq->iq", filters, axes)
    assert (cosines * np.sign(cosines[0])).min() > 0.95


def test_sorted_pca_of_eeg_gives_its_principal_components(network, data):
    eeg = Eeg.from_edf("S001R03.edf")
    for block in blocks_of([8] * 8):
        network.add(input={"path": str(data / "eeg" / "S001R03.edf"), "channels": eeg.names[block]})
    network.problem.update(kind="pca", outputs=4, sorted=True)
    network.settings.update(batch="all", highpass=1, reuse=400, tolerance=1e-6, directions=2)
    result = network.local()
    y, x = eeg.filtered, filter_of(result)
    shares = 100 * np.array(result["values"]) / np.trace(moments(y))
    assert shares.round(1).tolist() == [64.3, 19.5, 4.7, 3.8]
    assert_near(result["quality"]["value"], shares.sum())
    assert_near(moments(y @ x), np.diag(linalg.eigvalsh(moments(y))[::-1][:4]), 1e-6)
    assert_near(filter_of(result, "patterns"), patterns_of(y, x))


def test_patterns_with_labels_are_those_of_both_classes_together(network):
    y, v = two_conditions(1, 900, 16)
    classes = np.repeat([1, 0, 2], [200, 100, 600])
    y = np.where(classes[:, None] == 2, v, y)
    network.spread(y, SIZES).settings.update(batch="all", reuse=1500, tolerance=1e-6)
    network.nodes[1]["labels"] = network.raw("labels", classes)
    network.problem.update(kind="max-snr", outputs=2)
    network.penalise("channel", 0.5)  # or either class alone would give the same patterns
    result = network.local()
    assert_near(filter_of(result, "patterns"), patterns_of(y[classes > 0], filter_of(result)))


def test_silent_node_has_patterns_and_a_silent_output_has_none(network):
    y, d = mixture(1, 500, 16)
    network.spread(y, SIZES, np.c_[y[:, :2].sum(axis=1), 1e-3 * d]).penalise("l1", 0.3)
    network.settings.update(batch="all", reuse=40)
    result = network.local()
    x = filter_of(result)
    assert not x[4:].any() and not x[:, 1].any()
    assert_near(filter_of(result, "patterns"), patterns_of(y, x))


@pytest.mark.parametrize("kind", ["wiener", "lcmv"])
def test_quality_leaves_the_penalty_out(network, kind):
    y, d = solved(network, kind, 2)
    network.penalise("l1", 0.1)
    result = network.local()
    outputs, d = y @ filter_of(result), d[:, :2]
    assert_near(result["quality"]["value"],
                100 * (1 - np.sum((outputs - d) ** 2) / np.sum(d ** 2)) if kind == "wiener"
                else 10 * np.log10(np.mean(outputs ** 2)))
    network.problem["sorted"] = True
    assert f"each output of {kind} has a meaning of its own" in network.refusal("check")
