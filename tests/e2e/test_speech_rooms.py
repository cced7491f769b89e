"""`kind: mwf` on real speech in simulated rooms, by the figures that speech is judged by.

Each figure is a mean over the rooms, of the second half of a minute."""
from dataclasses import replace

import numpy as np
import pytest

import speech
from harness import FULL, states_of

pytestmark = pytest.mark.optimised

PPM = [0, 20, -50, 100]
STARTS = [2400, 0, 4800, 1000]  # samples


def run(network, scene, **keys):
    path = speech.set_up(network, scene, **keys)
    return network.local(), speech.read_wav(path)


def scores(new_network, scenes, **settings):
    """The means of the gain, of STOI and of the traffic, with true labels."""
    each = []
    for scene in scenes:
        network = new_network()
        network.settings.update(settings)
        result, output = run(network, scene)
        each.append([speech.gain(scene, output), speech.stoi(scene, output),
                     speech.traffic(result)])
    print("gain, STOI, traffic:", np.mean(each, 0))
    return np.mean(each, 0)


def test_with_true_labels_and_one_clock(new_network, rooms):
    gain, stoi, traffic = scores(new_network, rooms)
    assert gain >= 13 and stoi >= 0.96 and traffic <= 0.36


@pytest.mark.parametrize("budget, least", [(0.22, 11.5), (0.1, 11)] if FULL else [(0.22, 11.5)])
def test_on_a_budget(new_network, rooms, budget, least):
    gain, _, traffic = scores(new_network, rooms, budget=budget)
    assert gain >= least and traffic <= budget


@pytest.mark.skipif(not FULL, reason="only `./run test full` measures the baselines")
def test_network_is_nearer_to_a_fusion_centre_than_to_one_device(new_network, rooms):
    alone = [run(new_network(), scene, recordings=[scene.mixture[:, :4]])[1] for scene in rooms]
    alone = np.mean([[speech.gain(*pair), speech.stoi(*pair)] for pair in zip(rooms, alone)], 0)
    print("one device: gain, STOI:", alone)
    centre = scores(new_network, rooms, directions=4, precision="f32")[0]
    assert centre >= 15 and scores(new_network, rooms)[0] > (alone[0] + centre) / 2


def test_with_no_labels_and_clocks_and_starts_of_their_own(new_network, rooms):
    each = []
    for scene in rooms:
        drifted = speech.room_model().drift(scene.mixture.astype(float), PPM)
        network = new_network()
        network.settings["drift"] = "blind"
        result, output = run(network, scene, labels=False, recordings=[
            own[start:] for own, start in zip(np.hsplit(drifted, 4), STARTS)])
        heard = speech.Scene(scene.speech[STARTS[0]:], scene.noise[STARTS[0]:], None)
        found = [node["clock_ppm"] for node in result["nodes"]]
        each.append([speech.gain(heard, output), speech.stoi(heard, output),
                     np.abs(np.subtract(found, PPM)).max(), speech.traffic(result)])
        assert result["warnings"] == []
    print("gain, STOI, traffic:", np.mean(each, 0)[[0, 1, 3]], "worst ppm:", np.max(each, 0)[2])
    assert np.all(np.mean(each, 0)[:2] >= [12, 0.955]) and np.max(each, 0)[2] <= 1


@pytest.mark.parametrize("blind", [False, True])
def test_keep_silences_the_node_that_hears_only_noise_of_its_own(new_network, rooms, blind):
    for scene in rooms:
        network = new_network()
        network.problem["penalty"] = {"kind": "node", "keep": 4}
        network.settings.update({"drift": "blind"} if blind else {})
        recordings = np.hsplit(scene.mixture, 4)
        recordings.insert(2, 0.03 * np.random.default_rng(1).standard_normal(recordings[0].shape))
        result, output = run(network, scene, labels=not blind, recordings=recordings)
        assert states_of(result) == ["active", "active", "silent", "active", "active"]
        assert result["nodes"][2]["bytes_sent"] < 0.4 * result["nodes"][1]["bytes_sent"]
        assert speech.gain(scene, output) > 10


@pytest.mark.parametrize("labels", [True, False])
def test_clean_speech_comes_through(new_network, rooms, labels):
    for scene in rooms:
        clean = replace(scene, noise=0 * scene.noise)
        output = run(new_network(), clean, labels=labels)[1]
        assert speech.stoi(clean, output) >= 0.995
        assert speech.si_sdr(output, clean.speech[:, 0]) > 25


def test_with_a_dead_microphone_on_every_node(new_network, rooms):
    for scene in rooms:
        mixture = scene.mixture
        mixture[:, [1, 4, 10, 15]] = 0
        output = run(new_network(), scene, labels=False, recordings=np.hsplit(mixture, 4))[1]
        assert speech.gain(scene, output) > 8


def without_pauses(scene):
    """The talker's active stretches one after another, over and over, in the same noise."""
    rows = np.flatnonzero(scene.active)
    return speech.Scene(scene.speech[np.resize(rows, len(scene.noise))], scene.noise,
                        np.ones(len(scene.noise), bool))


@pytest.mark.parametrize("noise", [0, 0.3, 1] if FULL else [1])
def test_speech_without_pauses_is_no_worse_than_the_microphone(new_network, rooms, noise):
    each = []
    for scene in map(without_pauses, rooms):
        scene = replace(scene, noise=noise * scene.noise)
        output = run(new_network(), scene, labels=False)[1]
        # The microphone as it was recorded, in 16 bits.
        microphone = speech.as_pcm(scene.mixture[:, 0]) / 32768
        each.append([speech.gain(replace(scene, noise=microphone[:, None] - scene.speech), output),
                     speech.stoi(scene, output) - speech.stoi(scene, microphone)])
    print("gains in SI-SDR and STOI:", np.round(each, 3).tolist())
    # Loud noise can make weak speech pass for a pause, which costs SI-SDR in one of the rooms.
    assert np.mean(each, 0)[0] >= -0.05 and np.min(each, 0)[1] >= -0.001
