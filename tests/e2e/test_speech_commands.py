"""dasfctl on a filter in bands: saving and applying it, `check`, and what is shown of a run."""
import copy
import json
import shutil

import numpy as np
import pytest

import speech
from harness import ROOT, TIME_LIMIT, total
from viewers import scrape

MICS = 3
STORED = ROOT / "tests" / "samples" / "bands"
TWO_NODES = [{"node": "n3", "path": "b.f32", "channel": 2}, {"node": "n1", "path": "a.f32"}]


def set_up(network, scene, stft=256, **options):
    speech.set_up(network, scene, MICS, **options)
    network.problem["stft"] = stft


def freeze_with(network, saved):
    """Makes the network apply a saved filter, whose frame it has to take from the file."""
    (network.folder / "filter.json").write_text(json.dumps(saved))
    network.config["filter_file"] = "filter.json"
    network.problem.pop("stft", None)
    network.settings["learn"] = False
    for node in network.nodes:
        node.pop("labels", None)


def applied(saved, samples):
    """Samples x targets. Frame f has a sine window, and begins at sample (f - 1) * hop."""
    size, hop = saved["stft"], saved["stft"] // 2
    weights = np.array([row for node in saved["nodes"] for row in node["band_filter"]]) @ [1, 1j]
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size)[:, None]
    padded = np.pad(samples, ((hop, 2 * size), (0, 0)))
    output = np.zeros((len(padded), weights.shape[1]))
    for at in range(0, len(padded) - size, hop):
        spectra = np.fft.rfft(window * padded[at:at + size], axis=0)
        enhanced = np.einsum("ctb,bc->bt", weights.conj(), spectra)
        output[at:at + size] += window * np.fft.irfft(enhanced, axis=0)
    return output[hop:hop + len(samples)]


def read_raw(network, name):
    return np.fromfile(network.folder / name, "<f4")


def assert_close(output, expected):
    assert len(output) == len(expected)
    assert np.abs(output - expected).max() < 1e-4 * np.abs(expected).max()


def test_a_saved_filter_gives_what_its_weights_say_whatever_the_order(network):
    scene = speech.made_up(1, seconds=5)
    set_up(network, scene)
    network.config["output"] = [*TWO_NODES, {"node": "n1", "path": "c.f32", "channel": 3}]
    saved = network.local()
    names = saved["nodes"][0]["channels"]
    assert (saved["version"], saved["stft"]) == (2, 256)
    assert [target["node"] for target in saved["targets"]] == ["n1", "n1", "n3"]
    expected = applied(saved, speech.as_pcm(scene.mixture) / 32768)
    for target, channel in enumerate([0, 2, 7]):
        assert speech.gain(scene, expected[:, target], channel) > 3

    freeze_with(network, saved)
    network.settings["precision"] = "f32"
    for node in network.nodes:
        node["input"]["channels"] = [3, 1, 2]
    network.nodes.reverse()
    assert f'set output.channel to "{names[0]}"' in network.refusal("check")
    network.config["output"] = [{"node": "n1", "path": "c.f32", "channel": 3}, TWO_NODES[0],
                                {"node": "n1", "path": "a.f32", "channel": names[0]}]
    assert network.json("check")["stft"] == 256
    again = json.loads(network.ctl("local", "--json", "--overwrite").stdout)
    for target, name in enumerate(["a.f32", "c.f32", "b.f32"]):
        assert_close(read_raw(network, name), expected[:, target])
    reordered = (speech.as_pcm(scene.mixture) / 32768)[:, [8, 6, 7, 5, 3, 4, 2, 0, 1]]
    assert_close(applied(again, reordered), expected[:, ::-1])


def test_a_filter_gains_as_much_on_the_stretch_after_its_training(network):
    scene = speech.made_up(2, seconds=12)
    set_up(network, scene.cut(8))
    saved = network.local()
    trained = speech.gain(scene, speech.read_wav(network.folder / "out.wav"),
                          rows=slice(6 * scene.rate, 8 * scene.rate))
    rest = slice(8 * scene.rate, None)
    later = speech.Scene(scene.speech[rest], scene.noise[rest], scene.active[rest], scene.rate)
    network.nodes.clear()
    set_up(network, later)
    freeze_with(network, saved)
    network.local()
    gain = speech.gain(later, speech.read_wav(network.folder / "out.wav"), rows=slice(None))
    assert gain > max(trained - 1.5, 6)


def test_a_silent_node_has_no_weights_and_may_be_left_out(network):
    scene = speech.made_up(1, seconds=10, nodes=3)
    parts = np.hsplit(scene.mixture, 3)
    parts[2] = 0.02 * np.random.default_rng(0).standard_normal(parts[2].shape)
    set_up(network, scene, recordings=parts)
    network.problem["penalty"] = {"kind": "node", "keep": 2}
    saved = network.local()
    assert [bool(np.any(node["band_filter"])) for node in saved["nodes"]] == [True, True, False]
    freeze_with(network, saved)
    del network.problem["penalty"], network.nodes[2]
    network.ctl("check")
    del network.nodes[1]
    assert 'uses the channels of node "n2"' in network.refusal("check")


def stored(network):
    shutil.copytree(STORED, network.folder, dirs_exist_ok=True)
    samples = np.random.default_rng(3).standard_normal((700, 4))
    network.spread(samples, [2, 2]).write_to("out.f32")
    network.problem["kind"] = "mwf"
    network.settings.update(rate=8000, precision="f32")
    saved = json.loads((STORED / "filter.json").read_text())
    freeze_with(network, saved)
    return saved, samples


def test_the_stored_filter_in_bands_still_applies(network):
    saved, samples = stored(network)
    network.local()
    assert_close(read_raw(network, "out.f32"), applied(saved, samples)[:, 0])


def test_a_filter_that_does_not_fit_is_refused(network):
    saved, _ = stored(network)
    first = saved["nodes"][0]
    plain = [{**node, "band_filter": None} for node in saved["nodes"]]
    for change, message in [
            ({"stft": None, "nodes": plain}, "has no `band_filter`, which mwf needs"),
            ({"stft": None}, "the file has no `stft`"),
            ({"stft": 100}, "`stft` must be a power of two"),
            ({"stft": 128}, "2 channels x 1 target x 65 bands"),
            ({"targets": []}, "no list of `targets`"),
            ({"targets": [{"node": "n1"}]}, "needs a `node` and a `channel`"),
            ({"targets": [{**saved["targets"][0], "node": "n2"}]}, "which has no output now"),
            ({"nodes": [{**first, "band_filter": [[[[1]] * 33]] * 2}]}, "as [re, im]")]:
        freeze_with(network, {**saved, **change})
        assert message in network.refusal("check")
    freeze_with(network, saved)
    network.problem["stft"] = 128
    assert "problem.stft is 128; set it to 64" in network.refusal()
    del network.problem["stft"]
    network.config["output"] = [network.config["output"], {"node": "n2", "path": "more.f32"}]
    assert 'on 0 channels of node "n2", and the outputs name 1' in network.refusal()
    network.problem.update(kind="pca", outputs=1)
    network.settings["batch"] = 100
    assert "set problem.kind to mwf" in network.refusal()


def test_hosts_whose_weights_differ_in_one_band_refuse_each_other(network):
    saved, _ = stored(network)
    other = copy.deepcopy(saved)
    other["nodes"][1]["band_filter"][0][0][5][1] += 1
    (network.folder / "other.json").write_text(json.dumps(other))
    network.launch("n1")
    network.config["filter_file"] = "other.json"
    network.launch("n2")
    network.await_listening()
    network.background("start").wait(TIME_LIMIT)
    failed = network.await_status(lambda status: status["state"] in ("failed", "finished"))
    assert "filter_file" in failed["reason"]


@pytest.mark.parametrize("case", ["mesh", "line", "outputs", "budget", "latency"])
def test_the_forecast_is_near_the_bytes_that_are_sent(network, case):
    scene = speech.made_up(4, seconds=6)
    set_up(network, scene, stft=512)
    if case == "line":
        network.link([(0, 1), (1, 2)])
    if case == "outputs":
        network.config["output"] = TWO_NODES
    if case in ("budget", "latency"):
        network.settings[case] = 0.3 if case == "budget" else 0.064
    check, result = network.json("check"), network.local()
    forecast = total(check, "batch_bytes_likely") * len(scene.active) / check["batch"]
    assert forecast == pytest.approx(total(result, "bytes_sent"), rel=0.1)
    assert check["warnings"] == []
    assert check["delay"] == pytest.approx(0.064 if case == "latency" else 0.064 + 7 * 0.032)


def test_check_tells_of_frames_and_warns_only_with_cause(network):
    scene = speech.made_up(5, seconds=5)
    parts = np.hsplit(scene.mixture, 3)
    set_up(network, scene, recordings=[parts[0], parts[1][:-12000], parts[2][:8000, :1]])
    network.settings["latency"] = 0.02
    done = network.ctl("check")
    assert "256 samples, or 32 ms" in done.stdout and "holder listens" in done.stdout
    assert '2 from "n1", 2 from "n2", 1 from "n3"' in done.stdout
    assert not any(word in done.stdout for word in ("sketch", "anchor", "iteration"))
    short, latency = done.stderr.splitlines()
    assert "n3.wav is 4.0 s shorter" in short and "lower problem.stft to 128" in latency
    network.config["output"]["channel"] = "left"
    assert 'node "n1" reads no channel "left"' in network.refusal("check")


def test_a_trace_is_refused(network):
    stored(network)
    for command in "local", "wait", "watch":
        done = network.ctl(command, "--trace", network.folder / "trace.jsonl", status=2)
        assert "mwf has no trace" in done.stderr and "remove --trace" in done.stderr


def test_a_run_in_bands_is_watched_frozen_and_shown(network):
    scene = speech.made_up(6, seconds=4, nodes=2)
    set_up(network, scene)
    network.settings.update(drift="blind", timeout=TIME_LIMIT)
    network.nodes[1]["input"] = {"path": network.fifo("n2.f32"), "width": MICS}
    data = scene.mixture[:, MICS:].astype("<f4").tobytes()
    address = network.nodes[0]["metrics"] = f"{network.host}:9400"
    network.launch()
    network.ctl("start")
    with open(network.folder / "n2.f32", "wb") as pipe:
        pipe.write(data[:len(data) // 2])
        pipe.flush()
        network.await_status(lambda status: status["iteration"] > 0)
        watch = network.background("watch")
        assert watch.stdout.readline().startswith("iteration ")
        assert not network.json("freeze")["learning"]
        assert "band_filter" in network.json("filter")["nodes"][1]
        assert network.json("learn")["learning"]
        pipe.write(data[len(data) // 2:])
    assert watch.wait(TIME_LIMIT) == 0
    before = total(network.json("status"), "bytes_sent")
    text = network.ctl("filter").stdout
    assert total(network.json("status"), "bytes_sent") - before < 2000
    assert "+0.0 ppm" in text and "RMS over the bands" in text
    assert scrape(address)['dasf_clock_ppm{node="n1"}'] == 0
    assert network.ctl("filter", "--csv").stdout.startswith("node,channel,rms_weight\n")
