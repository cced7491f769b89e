"""Left against right fist on eight EEG nodes, judged on a held-out run."""
import json

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from harness import FULL, filter_of, states_of
from recordings import DATA, MotorRun

pytestmark = pytest.mark.optimised

RUNS = ["S001R03.edf", "S001R07.edf", "S001R11.edf"]
THREE_NODES = {"kind": "node", "keep": 3, "scale": "power", "refit": True}
SETTINGS = {"batch": "all", "reuse": 200, "tolerance": 1e-4, "directions": 2}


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
    runs = [MotorRun(name) for name in RUNS]
    return [([run for run in runs if run is not test], test) for test in runs]


def test_filter_from_two_recordings_is_applied_to_the_third_as_numpy_would(network, folds):
    paths = [str(DATA / "eeg" / name) for name in RUNS]
    for k in range(8):
        network.add(input={"path": paths[:2], "channels": [f"{8 * k + 1}-{8 * k + 8}"]})
    network.nodes[0]["labels"] = {"path": paths[:2], "classes": ["T1", "T2"]}
    network.problem.update(kind="csp", outputs=4)
    network.settings.update(batch="all", reuse=16, bandpass=[7, 30])
    saved = network.local()
    (network.folder / "filter.json").write_text(json.dumps(saved))
    del network.nodes[0]["labels"]
    for node in network.nodes:
        node["input"]["path"] = paths[2]
    network.config["filter_file"] = "filter.json"
    network.settings.update(learn=False, batch=160, precision="f64")
    output = network.write_to("out.npy")
    network.local()
    np.testing.assert_allclose(np.load(output), folds[2][1].samples @ filter_of(saved), atol=1e-6)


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
