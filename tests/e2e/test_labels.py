"""Classes from a level, and what `check` says of a class without samples."""
import numpy as np
import pytest
import scipy.linalg
import scipy.ndimage

import oracles
import writers
from harness import filter_of

RATE = 100


def blinking(seed, rows):
    """Four channels with an offset. All see some pulses, and the first most."""
    random = np.random.default_rng(seed)
    pulses = np.convolve(random.random(rows) < 0.01, np.hanning(9), "same")
    pulses[-1] = 1  # which widens into the next file
    return random.normal(size=(rows, 4)) + np.outer(pulses, [20, 9, 4, -2]) + 100


@pytest.mark.parametrize("widen", [0, 0.25])
def test_above_and_widen_give_the_classes_of_scipy(network, widen):
    files = [blinking(1, 3000), blinking(2, 2000)]
    stream = {"path": [network.raw(f"part{i}", x)["path"] for i, x in enumerate(files)], "width": 4}
    network.add(input=stream, labels={**stream, "channels": [1], "above": 8, "widen": widen})
    network.problem["kind"] = "max-snr"
    network.settings.update(batch="all", rate=RATE, highpass=1, precision="f64")
    y = np.vstack([oracles.highpass(x, 1, RATE) for x in files])
    first = scipy.ndimage.binary_dilation(y[:, 0] > 8, np.ones(2 * round(widen * RATE) + 1))
    one, two = (part.T @ part / len(part) for part in (y[first], y[~first]))
    x, best = filter_of(network.local())[:, 0], scipy.linalg.eigh(one, two)[1][:, -1]
    assert oracles.error(x * (x @ best) / (x @ x), best) < 1e-16
    assert network.json("check")["warnings"] == []


@pytest.mark.parametrize("labels, words", [
    ({"path": "a.edf", "classes": ["T1", "T3"]}, 'in the class "T3"; there are "T1", "T2".'),
    ({"path": "codes.csv", "classes": [5, 7]}, 'in the class "5"; there are "0", "7", "2.5".'),
    ({"path": "codes.csv", "above": 7}, "never exceeds 7, so class 1 is empty"),
    ({"path": "codes.csv", "above": -1}, "always exceeds -1, so class 2 is empty"),
    ({"path": "codes.csv", "above": 3, "widen": 1}, "lower `widen`"),
    ({"path": "codes.csv", "above": 3, "classes": [0, 7]}, "`classes` or `above`, not both"),
    ({"path": "codes.csv", "widen": 1}, "give that too"),
    ({"path": "codes.csv", "above": "high"}, "labels.above must be a number"),
    ({"path": "codes.csv", "above": 3, "widen": 1e30}, "labels.widen may hold back at most"),
    ({"path": "a.edf", "above": 3}, "`above` looks at one channel, but 2 of")])
def test_check_refuses_labels_that_give_no_two_classes(network, labels, words):
    samples = np.random.default_rng(1).integers(-99, 99, size=(120, 2))
    (network.folder / "a.edf").write_bytes(writers.edf(samples, 40, [0, 1, 2]))
    np.savetxt(network.folder / "codes.csv", np.repeat([0, 7, 2.5], 40))
    network.add(input={"path": "a.edf"}, labels=labels)
    network.problem["kind"] = "csp"
    network.settings["batch"] = "all"
    message = network.refusal("check")
    assert words in message and "network.yaml:" in message


def test_above_is_only_for_labels_and_widen_needs_a_rate(network):
    stream = network.raw("y", blinking(1, 100))
    network.add(input={**stream, "above": 3}, labels={**stream, "channels": [1]})
    network.problem["kind"] = "csp"
    network.settings["batch"] = "all"
    assert "goes with `labels`, not with `input`" in network.refusal("check")
    network.nodes[0]["labels"].update(above=network.nodes[0]["input"].pop("above"), widen=1)
    assert "labels.widen is in seconds, so it needs run.rate" in network.refusal()
