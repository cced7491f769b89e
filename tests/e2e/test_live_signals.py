"""Faults in a live run's signals, and in its nodes: what is left out, and what is remembered."""
import time

import numpy as np
import pytest
from scipy.io import wavfile

from harness import FULL, TIME_LIMIT, filter_of, read_output, wait_until
from sensors import RATE, Rig


def warns(*texts):
    return lambda status: any(all(text in warning for text in texts)
                              for warning in status["warnings"])


def has_passed(status):
    return not any("left out" in warning or "outlier" in warning for warning in status["warnings"])


def overwriting(columns, value, first=0, end=np.inf):
    def distort(numbers, values):
        values[np.ix_((first <= numbers) & (numbers < end), columns)] = value
        return values
    return distort


@pytest.mark.parametrize("value", [np.nan, 0, 3276.7], ids=["nan", "flat", "railed"])
def test_dead_channel_is_left_out_and_named_and_comes_back(network, value):
    rig = Rig(network, memory=2)
    with rig.running():
        rig.await_optimum()
        rig.sensors[1].distort = overwriting([2], value)
        network.await_status(warns('"n2"', "left out", "(c3)"))
        rig.await_optimum(without=[1], after=10)
        rig.await_output()
        rig.sensors[1].distort = None
        rig.await_optimum(after=10)
        network.await_status(has_passed)
    assert np.nanmax(np.abs(read_output(rig.output)[1])) < 30


def test_others_make_up_for_a_dead_channel_at_once_however_long_the_memory(network):
    """n3's first channel is a noisy copy of n2's, and so of little use until that dies."""
    rig = Rig(network, memory=30)
    noise = rig.signals[2][:, 0].copy()
    rig.sensors[0].table[:, -1] -= rig.weights[2][0] * noise
    rig.sensors[2].table[:, 0] = rig.signals[1][:, 0] + 0.2 * noise
    weight, rig.weights[2][0] = rig.weights[1][0], 0
    with rig.running():
        rig.await_optimum()
        rig.sensors[1].distort = overwriting([0], np.nan)
        network.await_filter(lambda result: abs(filter_of(result)[8, 0] / weight - 1 / 1.04) < 0.05)
        rig.sensors[1].distort = None
        rig.await_optimum()  # with its zeros in the memory, the channel would never get there


def test_node_of_zeros_is_named_and_not_counted_in_the_output(network):
    rig = Rig(network, memory=2)
    network.config["output"]["columns"] = ["nodes"]
    rig.sensors[2].distort = overwriting(range(4), 0)
    with rig.running():
        node = network.await_status(warns('"n3"', "every channel"))["nodes"][2]
        assert node["state"] == "waiting" and "flat" in node["reason"]
        rig.await_optimum(without=[2], after=10)
        rig.sensors[2].distort = None
        rig.await_optimum()
        rig.await_output()
    counts = read_output(rig.output)[1][:, 1]
    assert 2 in counts and counts[-1] == 3


@pytest.mark.parametrize("settings", [{}, {"highpass": 1}, {"precision": "coded"}], ids=str)
def test_rail_and_spikes_are_kept_out_of_the_memory(network, settings):
    """With this memory, any of them that got in would spoil the filter for hours."""
    rig = Rig(network, memory=600, **settings)
    with rig.running():
        rig.await_optimum(after=10)
        now = rig.sensors[0].count + 25
        rig.sensors[0].distort = overwriting([4], 3276.7, now, now + 3 * RATE)
        rig.sensors[1].distort = overwriting([1], 1e6, now + 40, now + 41)
        rig.sensors[2].distort = overwriting([0, 3], -1e30, now + 80, now + 85)
        network.await_status(warns('"n1"', "channel d of its reference", "outlier"))
        status = network.await_status(has_passed)
        assert all(node["outlying_batches"] > 0 for node in status["nodes"])
        rig.await_optimum(after=10)
    assert np.nanmax(np.abs(read_output(rig.output)[1])) < 30


def test_lasting_change_of_level_is_learned(network):
    rig = Rig(network, memory=2)
    with rig.running():
        rig.await_optimum(after=10)
        rig.sensors[1].distort = lambda _, values: 1000 * values
        rig.weights[1] /= 1000
        rig.await_optimum()
        network.await_status(has_passed)


def played_fast(network, y, d, **settings):
    """The count of outlying batches and the warnings, of a live run on a fast pipe."""
    table = np.c_[y, d].astype("<f8")
    stream = {"path": network.fifo("pipe.f64"), "width": table.shape[1]}
    network.add(input={**stream, "channels": [f"1-{y.shape[1]}"]},
                reference={**stream, "channels": [table.shape[1]]})
    network.settings.update(live=True, memory=10, timeout=TIME_LIMIT, **settings)
    network.launch()
    network.feed("pipe.f64", table.tobytes())
    network.ctl("start")
    whole = len(y) // settings["batch"] * settings["batch"]
    status = network.await_status(lambda status: status["nodes"][0]["samples"] >= whole)
    return status["nodes"][0]["outlying_batches"], status["warnings"]


@pytest.mark.optimised
def test_blinks_are_no_outliers(network, eeg):
    reference = eeg.samples[:, [eeg.names.index("Fpz")]]
    assert played_fast(network, eeg.samples, reference, rate=160, batch=160) == (0, [])


@pytest.mark.optimised
@pytest.mark.filterwarnings("ignore:Chunk")
def test_speech_is_no_outlier(network, data):
    rate, speech = wavfile.read(data / "audio" / "array16.wav")
    assert played_fast(network, speech[:, :8], speech[:, 8], rate=rate, batch=1600) == (0, [])


def test_recording_has_no_outliers_left_out(network):
    random = np.random.default_rng(1)
    y = random.normal(size=(2000, 4))
    d = y.sum(axis=1)
    d[1000:1750] = 1e4
    network.spread(y, [2, 2], d).settings.update(rate=RATE, batch=50, memory=10)
    result = network.local()
    assert result["warnings"] == [] and np.abs(filter_of(result) - 1).max() > 10


def test_node_that_keeps_restarting_leaves_the_others_their_memory(network):
    """Against the optimum without n3. One batch alone would give 1.5 times its error."""
    rig = Rig(network, memory=600, sketch=800)
    y, d = np.hstack(rig.signals[:2]), rig.reference
    least = np.linalg.lstsq(y, d, rcond=None)[1][0]
    with rig.running():
        rig.await_optimum(after=100 if FULL else 50)
        for _ in range(12 if FULL else 3):
            network.kill("n3")
            network.launch("n3")
            time.sleep(5 if FULL else 2)
            result = network.await_filter(lambda result: "missed batches that the others remember"
                                          in result["nodes"][2].get("reason", ""))
            x = np.ravel([node["filter"] for node in result["nodes"][:2]])
            assert np.sum((y @ x - d) ** 2) <= 1.1 * least
            assert [node["memory_resets"] for node in result["nodes"][:2]] == [0, 0]


def test_stalled_node_comes_back_to_a_long_memory_and_a_restarted_one_to_a_short(network):
    rig = Rig(network, memory=4)
    with rig.running():
        rig.await_optimum(after=60)
        rig.sensors[1].holding = True
        network.await_status(lambda status: status["nodes"][1]["late_batches"] > 0)
        rig.sensors[1].holding = False
        rig.await_optimum(after=10)
        network.kill("n3")
        network.launch("n3")
        assert rig.await_optimum(after=10)["nodes"][0]["memory_resets"] >= 1
        assert "the memory now holds only" in network.log("n1")


def test_run_that_fails_under_autostart_is_tried_again(network):
    """The file of a gamma is missing at first, and then has a row too few, which fails the run."""
    rig = Rig(network)
    network.nodes[2]["gamma"] = "gamma.csv"
    network.penalise("l1", 1e-4)
    with rig.running():
        wait_until(lambda: "cannot take part" in network.log("n3"))
        np.savetxt(network.folder / "gamma.csv", np.eye(3), delimiter=",")
        wait_until(lambda: "the run failed" in network.log("n1"))
        network.await_status(lambda status: "retry_in" in status["nodes"][0]
                             and warns("try the run again")(status))
        np.savetxt(network.folder / "gamma.csv", np.eye(4), delimiter=",")
        network.await_status(lambda status: status["state"] == "running")
        rig.await_optimum(after=10)
