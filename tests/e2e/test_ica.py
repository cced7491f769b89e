"""Independent components, against the sources themselves and scikit-learn's FastICA."""
import numpy as np
import pytest
from scipy import integrate, stats
from scipy.io import wavfile
from sklearn.decomposition import FastICA

import oracles
from harness import FULL, filter_of, read_output
from recordings import small_wiener

SHAPES = {"logcosh": lambda s: np.logaddexp(s, -s) - np.log(2),
          "exp": lambda s: -np.exp(-s * s / 2),
          "kurtosis": lambda s: s ** 4}


def mixed(first, seed):
    """That source, a square wave and ten Gaussians; and twelve mixtures of them."""
    random = np.random.default_rng(seed)
    square = np.sign(np.sin(0.0731 * np.arange(len(first)) + 0.1))
    sources = np.c_[(first - first.mean()) / first.std(), square,
                    random.normal(size=(len(first), 10))]
    return sources[:, :2], sources @ random.normal(size=(12, 12))


def correlations(a, b):
    return np.corrcoef(a.T, b.T)[:a.shape[1], a.shape[1]:]


@pytest.mark.optimised
@pytest.mark.filterwarnings("ignore:Chunk")
@pytest.mark.parametrize("contrast, seed, links", [
    ("logcosh", 1, None), ("exp", 2, [(0, 1), (1, 2)]), ("kurtosis", 3, None),
    *FULL * [(contrast, seed, None) for contrast in SHAPES for seed in range(4, 10)]])
def test_speech_and_a_square_wave_come_out_and_stay_in_place(network, data, contrast, seed, links):
    speech, batch, batches = wavfile.read(data / "audio" / "array16.wav")[1][:, 0], 32000, 14
    sources, y = mixed(np.resize(speech.astype(float), batch * batches), seed)
    network.spread(y, [4] * 3).settings.update(batch=batch, seed=seed, directions=2)
    network.problem.update(kind="ica", outputs=2, contrast=contrast)
    path = (network.link(links) if links else network).write_to("out.f32")
    assert network.local()["warnings"] == []
    output = np.fromfile(path, "<f4").reshape(batches, batch, 2)
    each = np.array([correlations(*pair)
                     for pair in zip(output, sources.reshape(batches, batch, 2))])[7:]
    pattern = np.round(each[0])
    print(np.min((each * pattern).sum(axis=1), axis=0))
    assert np.array_equal(pattern @ pattern.T, np.eye(2))
    assert np.all((each * pattern).sum(axis=1) >= 0.98)


@pytest.mark.parametrize("contrast", ["kurtosis", *(
    pytest.param(contrast, marks=pytest.mark.optimised) for contrast in ("logcosh", "exp"))])
def test_objective_falls_to_a_white_filter_that_separates(network, contrast):
    sources, y = mixed(np.random.default_rng(1).laplace(size=4000), 1)
    network.spread(y, [4] * 3).settings.update(batch="all", reuse=300, tolerance=1e-5, directions=2,
                                               precision="f64")
    network.problem.update(kind="ica", outputs=2, contrast=contrast)
    result, trace = network.traced()
    outputs, shape = y @ filter_of(result), SHAPES[contrast]
    gaussian = integrate.quad(lambda s: shape(s) * stats.norm.pdf(s), -12, 12)[0]
    excess = shape(outputs).mean(axis=0) - gaussian
    assert result["objective"] == pytest.approx(-excess @ excess, rel=1e-8)
    np.testing.assert_allclose(outputs.T @ outputs / len(y), np.eye(2), atol=1e-8)
    assert np.abs(correlations(outputs, sources)).max(axis=0).min() >= 0.98
    assert result["stationarity"] <= 1e-5 and oracles.largest_rise(trace) <= 1e-8


@pytest.mark.optimised
@pytest.mark.filterwarnings("ignore:FastICA did not converge")  # in the last of its 63 components
def test_an_output_follows_the_blinks_as_well_as_fastica(network, eeg):
    y, fpz = (part[:20_000 if FULL else 5000] for part in eeg.split("Fpz"))
    network.spread(y, [7] * 9).settings.update(batch="all", reuse=90, directions=3)
    network.problem.update(kind="ica", outputs=2)
    path = network.write_to("out.csv")
    network.local()
    ours = np.abs(correlations(read_output(path)[1], fpz)).max()
    theirs = np.abs(correlations(
        FastICA(whiten="unit-variance", random_state=1, tol=1e-3).fit_transform(y), fpz)).max()
    print(ours, theirs)
    assert ours >= theirs - 0.01


def test_repeated_and_flat_channels_do_no_harm(network):
    sources, y = mixed(np.random.default_rng(1).laplace(size=4000), 1)
    y = np.c_[y[:, :4], y[:, 0], y[:, 4:8], 0 * y[:, 0], y[:, 8:], y[:, 5]]
    network.spread(y, [5] * 3).settings.update(batch="all", reuse=30, directions=2)
    network.problem.update(kind="ica", outputs=2)
    x = filter_of(network.local())
    assert np.abs(correlations(y @ x, sources)).max(axis=0).min() >= 0.98 and np.abs(x).max() < 100


@pytest.mark.parametrize("change, message", [
    (lambda n: n.settings.update(memory=5, rate=100),
     "a sketch keeps only second-order statistics"),
    (lambda n: n.penalise("l1", 1), "ica cannot take a penalty"),
    (lambda n: n.nodes[1].update(constraint={"kind": "white"}), "cannot take a node's constraint"),
    (lambda n: n.problem.update(contrast="logcos"), 'did you mean "logcosh"?'),
], ids=range(4))
def test_what_it_cannot_take_is_refused(network, change, message):
    small_wiener(network)
    network.problem["kind"] = "ica"
    change(network)
    assert message in network.refusal("check")
