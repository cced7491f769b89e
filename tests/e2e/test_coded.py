"""`precision: coded` against `f32`, for every kind. NumPy judges filters on the exact signals."""
import numpy as np
import pytest

import problems
import toolbox
from harness import FULL, filter_of, total
from recordings import mixture, small_wiener, two_conditions

pytestmark = pytest.mark.optimised

SIZES, ROWS = [4] * 4, 4000
LINKS = {"mesh": None, "line": [(0, 1), (1, 2), (2, 3)]}
TOOLBOX_KINDS = ["trace-ratio", "qcqp", "rtls"]
KINDS = ["wiener", "lcmv", "pca", "max-snr", "csp", "cca", "mcca", *TOOLBOX_KINDS]
CASES = ["plain", "spike", "tiny", "huge", "silence"]
SCALES = {"tiny": 1e-6, "huge": 1e6}


def disturbed(case, y, other):
    y, other = y * SCALES.get(case, 1), other * SCALES.get(case, 1)
    if case == "silence":
        y[1000:2500] = other[1000:2500] = 0
    if case == "spike":
        y[777, 5] = 1e6
    return y, other


def both_precisions(network, links):
    """The results with f32 and with coded samples, once the bytes of the two have been compared."""
    if LINKS[links]:
        network.link(LINKS[links])
    results = []
    for network.settings["precision"] in ("f32", "coded"):
        results.append(network.local())
    assert total(results[1], "bytes_sent") <= 0.3 * total(results[0], "bytes_sent")
    return results


def cases_of_each_kind():
    """Without `full`, each kind gets each case on one of the two networks."""
    return [(kind, case, links) for k, kind in enumerate(KINDS + ["ica"])
            for c, case in enumerate(CASES) for n, links in enumerate(LINKS)
            if FULL or (k + c + n) % 2 == 0]


@pytest.mark.parametrize("kind, case, links", [c for c in cases_of_each_kind() if c[0] != "ica"])
def test_kind_reaches_the_objective_of_f32(network, kind, case, links):
    signals = (mixture(1, ROWS, 16, 2) if kind in ("wiener", "qcqp", "rtls")
               else two_conditions(1, ROWS, 16))
    oracle = toolbox if kind in TOOLBOX_KINDS else problems
    problem = oracle.posed(kind, *disturbed(case, *signals), SIZES, 2)
    if kind == "qcqp":  # its linear term must change units with the quadratic one
        problem.steering *= SCALES.get(case, 1)  # `posed` has scaled it once
    exact, coded = map(problem.variable_of,
                       both_precisions(problem.configure(network, reuse=40), links))
    assert problem.objective(coded) == pytest.approx(problem.objective(exact), rel=0.01, abs=0)
    assert problem.violation(coded) <= 0.01 + problem.violation(exact)


@pytest.mark.parametrize("case, links", [c[1:] for c in cases_of_each_kind() if c[0] == "ica"])
def test_ica_reaches_the_contrast_of_f32(network, case, links):
    random = np.random.default_rng(1)
    sources = np.c_[random.laplace(size=ROWS) ** 3, np.sign(random.normal(size=ROWS)),
                    random.normal(size=(ROWS, 14))]
    y = sources / sources.std(0) @ (np.eye(16) + 0.2 * random.normal(size=(16, 16)))
    y = disturbed(case, y, y)[0]
    network.spread(y, SIZES).settings.update(batch="all", reuse=40)
    network.problem.update(kind="ica", outputs=1)

    def contrast(result):
        s = y @ filter_of(result)
        s /= np.sqrt(np.mean(s ** 2))
        gaussian = 0.3745672075  # E[log cosh] of a standard normal
        return (np.mean(np.logaddexp(s, -s) - np.log(2)) - gaussian) ** 2

    exact, coded = map(contrast, both_precisions(network, links))
    assert coded >= 0.99 * exact


@pytest.mark.parametrize("links", LINKS)
def test_perfect_fit_is_found_without_ever_more_bits(network, links):
    """The objective is 0, so the error is measured against the reference's power."""
    y = mixture(1, ROWS, 16)[0]
    d = y @ np.random.default_rng(0).normal(size=(16, 2))
    problem = problems.Problem("wiener", y, SIZES, 2, d=d)
    coded = both_precisions(problem.configure(network, reuse=80), links)[1]
    assert problem.objective(filter_of(coded)) <= 1e-6 * np.sum(d ** 2) / ROWS


@pytest.mark.parametrize("links", LINKS)
@pytest.mark.parametrize("margin", [14, 26, 40])
def test_noise_in_the_output_is_the_margin_below_the_error(network, margin, links):
    y, d = small_wiener(network, ROWS, SIZES, batch="all", reuse=40, precision="coded",
                        margin=margin)
    if LINKS[links]:
        network.link(LINKS[links])
    output = network.write_to("out.npy", "n4")
    exact = y @ filter_of(network.local())
    decibels = 10 * np.log10(np.mean((d - exact) ** 2) / np.mean((np.load(output) - exact) ** 2))
    assert margin - 1 <= decibels <= margin + 4


def test_spike_and_missing_rows_reach_the_output_unclipped(network):
    y, d = mixture(1, ROWS, 16)
    y[3333, 12], y[2222, 5] = 1e6, np.nan
    network.spread(y, SIZES, d).settings.update(batch=200)
    output = network.write_to("out.npy", "n2", if_exists="overwrite")
    outputs = []
    for network.settings["precision"] in ("f32", "coded"):
        network.local()
        outputs.append(np.load(output)[:, 0])
    assert np.array_equal(*map(np.isnan, outputs))
    assert abs(outputs[0][3333]) > 1e5
    assert outputs[1][3333] == pytest.approx(outputs[0][3333], rel=0.05)


@pytest.mark.parametrize("links", LINKS)
def test_rounding_noise_is_no_component_where_a_node_hears_only_one_source(network, links):
    """Such a node's columns of X are nearly dependent, as those of neighbouring electrodes are."""
    random = np.random.default_rng(1)
    sources = random.normal(size=(ROWS, 2)) * [3, 2]
    y = np.hstack([np.outer(sources @ random.normal(size=2), random.normal(size=4)) for _ in SIZES])
    y += 1e-3 * random.normal(size=y.shape)
    network.spread(y, SIZES).problem.update(kind="pca", outputs=2)
    network.settings.update(batch="all", reuse=24, precision="coded")
    if LINKS[links]:
        network.link(LINKS[links])
    result = network.local()
    assert np.sum((y @ filter_of(result)) ** 2) > 0.995 * np.sum(y ** 2)
    assert result["quality"]["value"] < 101
