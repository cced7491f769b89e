"""The pre-filters against SciPy, and what a hole does to them."""
import json

import numpy as np
import pytest
from scipy import signal

import oracles
from harness import filter_of, read_output, total

RATE = 160
EACH = [{"highpass": 1}, {"bandpass": [7, 30]}, {"lowpass": 20}, {"notch": [50, 25]}]
WEIGHTS = np.array([[2], [-3], [0.5]])


def prefiltered(x, rate=RATE, highpass=None, bandpass=None, lowpass=None, notch=()):
    """The expressions of docs/reference/inputs.md, in its order."""
    if highpass:
        x = oracles.highpass(x, highpass, rate)
    if bandpass:
        x = signal.sosfilt(signal.butter(4, bandpass, "band", fs=rate, output="sos"), x - x[0], 0)
    if lowpass:
        x = signal.sosfilt(signal.butter(4, lowpass, fs=rate, output="sos"), x - x[0], 0) + x[0]
    for frequency in np.atleast_1d(notch):
        x = signal.lfilter(*signal.iirnotch(frequency, 30, fs=rate), x - x[0], 0) + x[0]
    return x


def name_of(value):
    return "-".join(value) if isinstance(value, dict) else None


@pytest.mark.parametrize("keys", EACH + [
    {"bandpass": [0.1, 79]}, {"rate": 48000, "bandpass": [0.5, 4]}, {"notch": 79.5},
    {"highpass": 0.5, "bandpass": [1, 70], "lowpass": 40, "notch": 60}], ids=name_of)
def test_prefilter_equals_scipy_across_batches_and_files(network, keys):
    random = np.random.default_rng(1)
    files = [random.normal(size=(rows, 6)) + random.normal(size=6) * 50 for rows in (333, 67, 450)]
    stream = {"path": [network.raw(f"part{i}", x)["path"] for i, x in enumerate(files)], "width": 6}
    network.add(input={**stream, "channels": [1]}, reference={**stream, "channels": ["2-6"]})
    network.penalise("l1", 1e12)  # so the filter is zero, and the residual is the reference
    network.settings.update({"batch": 100, "reuse": 2, "rate": RATE, "precision": "f64", **keys})
    path = network.write_to("out.csv", signal="residual")
    network.local()
    expected = np.vstack([prefiltered(x[:, 1:], **keys) for x in files])
    assert np.abs(read_output(path)[1] - expected).max() < 1e-7 * expected.std()


def holed(network, holes, keys, seconds=60, hum=0, indexed=False):
    """Three nodes whose channels give the reference exactly. The second lacks some rows."""
    y = np.random.default_rng(2).normal(size=(seconds * RATE, 3))
    y[:, 1] += hum * np.sin(2 * np.pi * 50 / RATE * np.arange(len(y)))
    d = y @ WEIGHTS
    lacks = holes(np.arange(len(y)))
    network.spread(np.where(np.outer(lacks, [0, 1, 0]), np.nan, y), [1, 1, 1], d)
    if indexed:
        kept = np.c_[np.arange(len(y)), y[:, 1]][~lacks]
        network.nodes[1]["input"] = {**network.raw("indexed", kept), "index": 1}
    network.settings.update({"rate": RATE, "precision": "f64", "batch": "all", "reuse": 12, **keys})
    return lacks.sum()


def bias_of(result):
    return np.abs(filter_of(result) - WEIGHTS).max()


def one_second_in_ten(t):
    return t // RATE % 10 == 4


@pytest.mark.parametrize("memory", [{}, {"memory": 30, "batch": RATE, "reuse": 1}], ids=name_of)
@pytest.mark.parametrize("keys", EACH, ids=name_of)
def test_hole_does_not_bias_what_follows_it(network, keys, memory):
    missing = holed(network, one_second_in_ten, {**keys, **memory})
    path = network.write_to("out.csv")
    result = network.local()
    assert bias_of(result) < 1e-3
    assert total(result, "missing_samples") == missing
    assert np.isnan(read_output(path)[1]).sum() == missing


@pytest.mark.parametrize("holes, keys, options", [
    (one_second_in_ten, {"highpass": 1}, {"indexed": True}),
    (one_second_in_ten, {"notch": 50}, {"hum": 300}),
    (lambda t: t < 100, {"highpass": 0.5}, {"seconds": 15}),
    (lambda t: t % 40 == 39, {"highpass": 0.1}, {}),
    (lambda t: t % 200 == 99, {"bandpass": [7, 30]}, {})],
    ids=["index", "loud-hum", "start", "tiny-and-frequent", "tiny-in-a-band"])
def test_holes_of_other_kinds_leave_little_bias(network, holes, keys, options):
    holed(network, holes, keys, **options)
    done = network.ctl("local", "--json")
    assert "cannot settle" not in done.stderr
    assert bias_of(json.loads(done.stdout)) < 1e-3


def test_holes_faster_than_the_filter_settles_warn_and_do_not_stop_learning(network):
    holed(network, lambda t: t % 25 == 24, {"bandpass": [7, 30], "batch": 2 * RATE, "reuse": 1})
    done = network.ctl("local", "--json")
    assert "y2.f64 lacks samples so often that the pre-filters cannot settle" in done.stderr
    assert bias_of(json.loads(done.stdout)) < 0.1


@pytest.mark.parametrize("keys, words", [
    ({"bandpass": [7, 80]}, "run.bandpass must be below half of the rate, 80 Hz"),
    ({"lowpass": 80}, "run.lowpass must be below half of the rate, 80 Hz"),
    ({"notch": [50, 100]}, "run.notch must be below half of the rate, 80 Hz, but has 100 Hz"),
    ({"notch": 50, "rate": None}, "run.notch is in Hz, so it needs run.rate"),
    ({"bandpass": [30, 7]}, "give the low corner first"),
    ({"bandpass": 7}, "takes [low, high] in Hz"),
    ({"bandpass": [0, 30]}, '"0" is no frequency above 0'),
    ({"notch": list(range(1, 18))}, "lists 17 frequencies, and the limit is 16"),
    ({"notch": [50, 50]}, "50 Hz twice"),
    ({"highpass": 30, "lowpass": 7}, "nothing is left")])
def test_prefilter_that_cannot_be_built_is_refused(network, keys, words):
    holed(network, one_second_in_ten, keys, seconds=1)
    message = network.refusal("check")
    assert words in message and "network.yaml:" in message
