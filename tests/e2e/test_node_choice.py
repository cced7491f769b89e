"""Choosing three of eight EEG nodes for motor imagery, judged by the trials of a held-out run."""
import re

import numpy as np
import pytest
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from harness import FULL, filter_of, states_of
from recordings import DATA, Eeg

pytestmark = pytest.mark.optimised

RUNS = ["S001R03.edf", "S001R07.edf", "S001R11.edf"]
THREE_NODES = {"kind": "node", "keep": 3, "scale": "power", "refit": True}
SETTINGS = {"batch": "all", "reuse": 200, "tolerance": 1e-4, "directions": 2}


class Run:
    """One recording from 7 to 30 Hz, with the class of each sample and its trials."""

    def __init__(self, name):
        eeg = Eeg.from_edf(name)
        band = signal.butter(4, [7, 30], "band", fs=eeg.rate, output="sos")
        self.samples = signal.sosfilt(band, eeg.samples - eeg.samples[0], axis=0)
        self.classes, self.trials = np.zeros(len(self.samples)), []
        annotation = rb"\+([\d.]+)\x15([\d.]+)\x14T([12])\x14"
        for onset, length, label in re.findall(annotation, (DATA / "eeg" / name).read_bytes()):
            first, end, early, late = (round((float(onset) + seconds) * eeg.rate)
                                       for seconds in (0, float(length), 1, 4))
            self.classes[first:end] = int(label)
            self.trials.append((self.samples[early:late], int(label)))


def train(network, runs, penalty, gains=1):
    network.nodes.clear()
    network.spread(np.vstack([run.samples for run in runs]) * gains, [8] * 8)
    network.nodes[0]["labels"] = network.raw("labels", np.hstack([run.classes for run in runs]))
    network.problem.update(kind="csp", outputs=4, sorted=True, penalty=penalty)
    network.settings.update(SETTINGS)
    return network.local()


def trials_right(x, training, test):
    def features(runs):
        trials = [trial for run in runs for trial in run.trials]
        return ([np.log(np.mean((samples @ x) ** 2, axis=0)) for samples, _ in trials],
                np.array([label for _, label in trials]))
    powers, labels = features([test])
    classifier = LinearDiscriminantAnalysis().fit(*features(training))
    return int(np.sum(classifier.predict(powers) == labels))


@pytest.fixture(scope="module")
def folds(data):
    runs = [Run(name) for name in RUNS]
    return [([run for run in runs if run is not test], test) for test in runs]


def test_three_nodes_classify_as_well_as_all_however_loud_one_is(network, folds):
    right = 0
    for training, test in folds:
        result = train(network, training, THREE_NODES)
        assert states_of(result).count("silent") == 5 and result["warnings"] == []
        right += trials_right(filter_of(result), training, test)
    assert right >= 29
    for loud in range(8 if FULL else 0):
        gains = np.where(np.arange(64) // 8 == loud, 1000, 1)
        assert states_of(train(network, training, THREE_NODES, gains)) == states_of(result)
