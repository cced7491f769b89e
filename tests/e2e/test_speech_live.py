"""`kind: mwf` in live runs: nodes that die and come back, recorders that restart, and freezing."""
import time

import numpy as np
import pytest

import speech
from harness import FULL, wait_until
from recorders import Recorder

FRAME = 512


def play_live(network, scene, **keys):
    """The daemons play their files in real time."""
    speech.set_up(network, scene, **keys)
    network.settings.update(live=True, timeout=4)
    network.launch()
    network.await_listening()
    network.ctl("start")


def await_second(network, scene, second):
    network.await_status(lambda status: status["nodes"][0]["samples"] >= second * scene.rate)


def finished_output(network):
    result = network.json("wait")
    assert result["state"] == "finished"
    return speech.read_wav(network.folder / "out.wav")


def assert_whole_and_without_clicks(scene, output, since):
    """No stretch of 5 ms is empty, or has a larger error than the microphone has at its worst."""
    def stretches(samples):
        samples = samples[int(since * scene.rate):]
        size = scene.rate // 200
        return np.abs(samples[:len(samples) // size * size]).reshape(-1, size).max(1)

    assert len(output) == len(scene.speech) and stretches(output).min() > 0
    assert stretches(output - scene.speech[:, 0]).max() < stretches(scene.noise[:, 0]).max()


def test_a_node_that_is_killed_costs_no_audio_and_comes_back(network):
    scene = speech.made_up(1, seconds=10, nodes=4)
    network.problem["stft"] = FRAME
    play_live(network, scene, mics=3)
    await_second(network, scene, 3)
    network.kill("n3")
    await_second(network, scene, 5)
    network.launch("n3")
    network.await_status(lambda status: status["nodes"][2]["samples"] > 0)
    output = finished_output(network)
    assert_whole_and_without_clicks(scene, output, 2.5)
    for second in range(3, 10):
        assert speech.gain(scene, output, rows=slice(second * scene.rate,
                                                     (second + 1) * scene.rate)) > 8


@pytest.mark.optimised
@pytest.mark.skipif(not FULL, reason="it plays a minute in real time; `./run test full` does that")
def test_in_a_room_the_rest_still_gain_when_a_node_is_killed(new_network, rooms):
    networks = [new_network() for _ in rooms]
    for network, scene in zip(networks, rooms):
        play_live(network, scene)
    for number, (network, scene) in enumerate(zip(networks, rooms)):
        await_second(network, scene, 28)
        network.kill(f"n{2 + number % 3}")
    gains = []
    for network, scene in zip(networks, rooms):
        output = finished_output(network)
        assert_whole_and_without_clicks(scene, output, 25)
        gains.append(speech.gain(scene, output))
    print("gains:", np.round(gains, 1), np.mean(gains))
    assert np.mean(gains) >= 11


def test_the_other_output_goes_on_when_the_first_dies(network):
    scene = speech.made_up(1, seconds=6, nodes=4)
    network.problem["stft"] = FRAME
    speech.set_up(network, scene, mics=3)
    network.config["output"] = [{"node": "n4", "path": "other.wav"}, network.config["output"]]
    network.settings.update(live=True, timeout=4)
    network.launch()
    network.await_listening()
    network.ctl("start")
    await_second(network, scene, 3)
    network.kill("n4")
    output = finished_output(network)
    assert_whole_and_without_clicks(scene, output, 2.5)
    assert speech.gain(scene, output) > 8


def test_freezing_keeps_the_weights_and_the_gain(network):
    scene = speech.made_up(1, seconds=7)
    network.problem["stft"] = FRAME
    play_live(network, scene, mics=3)
    await_second(network, scene, 4)
    network.ctl("freeze")
    before = network.json("filter")
    output = finished_output(network)
    after = network.json("filter")
    assert before["iteration"] == after["iteration"]
    assert [node["band_filter"] for node in before["nodes"]] == [
        node["band_filter"] for node in after["nodes"]]
    assert_whole_and_without_clicks(scene, output, 2.5)
    assert speech.gain(scene, output) > 10


@pytest.mark.optimised
@pytest.mark.parametrize("victim", ["recorder", "daemon"] if FULL else ["recorder"])
def test_with_blind_drift_a_pipe_without_a_clock_finds_its_place_again(network, victim):
    scene = speech.made_up(1, seconds=120, nodes=2, rate=16000, pause=1.25, taps=100)
    network.problem.update(kind="mwf", stft=1024)
    network.settings.update(live=True, drift="blind", rate=scene.rate, timeout=1, autostart=True)
    for name in "ab":
        network.add(input={"path": network.fifo(f"{name}.s16"), "width": 3})
    path = network.write_to("out.f32")
    network.launch()
    network.await_listening()
    network.await_status(lambda status: status["state"] != "idle")
    recorders = [Recorder(network.folder / f"{name}.s16", own, scene.rate)
                 for name, own in zip("ab", np.hsplit(scene.mixture, 2))]

    def latest_gain():
        """One node alone gains about 7 dB here."""
        time.sleep(0.1)
        output = np.fromfile(path, "<f4") if path.exists() else []
        rows = slice(len(output) - int(1.8 * scene.rate), len(output))
        return speech.gain(scene, output, rows=rows) if rows.start > 0 else 0

    with Recorder.running(recorders):
        wait_until(lambda: latest_gain() > 11)
        recorders[1].restart_after(1.5)
        if victim == "daemon":
            network.kill("n2")
            network.launch("n2")
        wait_until(lambda: latest_gain() < 9)
        wait_until(lambda: latest_gain() > 11)
