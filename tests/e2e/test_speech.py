"""`kind: mwf` on short made-up scenes: its outputs, its keys, and what it refuses."""
import shutil

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

import speech
from harness import ROOT, read_output, states_of

FRAME = 256


@pytest.fixture(scope="module")
def scene():
    return speech.made_up(1)


def set_up(network, scene, **keys):
    network.problem["stft"] = FRAME
    return speech.set_up(network, scene, mics=3, **keys)


def enhanced(network):
    result = network.local()
    return result, speech.read_wav(network.folder / "out.wav")


def gain_alone(scene):
    """Of the first node's Wiener filter in each band, from the true talker, in NumPy."""
    def spectra(samples):
        return signal.stft(samples, window="cosine", nperseg=FRAME, axis=0)[2]

    y, d = spectra(scene.mixture[:, :3]), spectra(scene.speech[:, 0])
    weights = np.linalg.solve(y @ y.conj().swapaxes(1, 2), y @ d.conj()[..., None])
    output = signal.istft((weights.conj() * y).sum(1), window="cosine")[1]
    return speech.gain(scene, output[:len(scene.speech)])


def test_the_network_beats_the_best_filter_of_one_node(network, scene):
    set_up(network, scene)
    result, output = enhanced(network)
    assert len(output) == len(scene.speech) and result["warnings"] == []
    assert speech.gain(scene, output) > gain_alone(scene) + 10
    assert abs(result["quality"]["value"] - speech.gain(scene, output)) < 5
    assert [node["bytes_raw"] for node in result["nodes"]] == [6 * len(output)] * 3
    # The patterns are the talker's RMS on each channel.
    patterns = np.ravel([node["patterns"] for node in result["nodes"]])
    assert np.allclose(patterns, scene.speech[scene.active].std(0), rtol=0.2)


@pytest.mark.parametrize("rows", [1, 127, 128, 1024, 1025, 5000])
def test_until_it_has_learned_each_row_is_that_of_the_microphone(network, scene, rows):
    short = scene.cut((rows + 0.5) / scene.rate)
    set_up(network, speech.Scene(short.speech, short.noise, np.ones(rows, bool), scene.rate))
    network.config["output"]["channel"] = 2
    result, output = enhanced(network)
    assert np.allclose(output, short.mixture[:, 1], atol=2 ** -15)
    assert "nothing was learned" in result["warnings"][0]


def test_each_output_estimates_the_talker_on_its_own_microphone(network, scene):
    set_up(network, scene)
    wanted = {"a.wav": ("n2", 1, 3), "b.wav": ("n2", 3, 5), "c.wav": ("n3", 2, 7)}
    network.config["output"] = [{"node": node, "path": path, "channel": channel}
                                for path, (node, channel, _) in wanted.items()]
    network.config["output"].append({"node": "n3", "path": "c.csv", "channel": 2,
                                     "columns": ["nodes"]})
    network.local()
    for path, (_, _, channel) in wanted.items():
        output = speech.read_wav(network.folder / path)
        assert len(output) == len(scene.speech) and speech.gain(scene, output, channel) > 12
    numbers, rows = read_output(network.folder / "c.csv")
    assert np.array_equal(numbers, np.arange(len(output))) and np.all(rows[:, 1] == 3)
    assert np.allclose(rows[:, 0], output, atol=1e-6)


def test_links_and_latency_change_the_traffic_and_not_the_sound(new_network, scene):
    outputs = []
    for links, run in [(None, {}), ([(0, 1), (1, 2)], {}), (None, {"latency": 0.03}),
                       ([(0, 2), (2, 1)], {"latency": 0.07})]:
        network = new_network()
        set_up(network, scene.cut(4))
        network.settings.update(run)
        outputs.append(enhanced(network.link(links) if links else network)[1])
    assert all(np.array_equal(output, outputs[0]) for output in outputs)


@pytest.mark.parametrize("run", [{"batch": 1000}, {"batch": 1000, "latency": 0.04},
                                 {"precision": "f32"}, {"directions": 1}, {"directions": 3},
                                 {"memory": 0.1}, {"highpass": 1}], ids=str)
def test_other_settings_still_beat_one_node(network, scene, run):
    set_up(network, scene)
    network.settings.update(run)
    output = enhanced(network)[1]
    assert len(output) == len(scene.speech)
    assert speech.gain(scene, output) > gain_alone(scene) + 6


@pytest.mark.parametrize("budget", [0.12, 0.25, 0.5])
def test_a_budget_is_kept_and_used(network, scene, budget):
    set_up(network, scene)
    network.settings["budget"] = budget
    result, output = enhanced(network)
    assert 0.8 * budget < speech.traffic(result) <= budget
    assert speech.gain(scene, output) > 6


def test_channels_that_are_sent_as_they_are_all_count_as_kept(network, scene):
    set_up(network, scene)
    network.settings["budget"] = 1
    assert all(row[0] > 0 for node in network.local()["nodes"] for row in node["filter"])


def test_labels_may_be_on_a_node_without_microphones(network, scene):
    set_up(network, scene)
    network.add(labels=network.nodes[0].pop("labels"))
    assert speech.gain(scene, enhanced(network)[1]) > 12


def test_keep_silences_the_node_that_hears_only_itself_and_tries_it_again(network):
    """It begins to hear the room after 20 s, when another node stops doing so."""
    scene = speech.made_up(2, seconds=45, nodes=3, rate=4000)
    recordings, change = np.hsplit(scene.mixture, 3), 20 * scene.rate
    hiss = 0.02 * np.random.default_rng(0).standard_normal(recordings[0].shape)
    recordings[1][:change], recordings[2][change:] = hiss[:change], hiss[change:]
    network.problem["penalty"] = {"kind": "node", "keep": 2}
    set_up(network, scene, recordings=[part[:change] for part in recordings])
    early = network.local()
    assert states_of(early) == ["active", "silent", "active"]
    assert early["nodes"][1]["bytes_sent"] < 0.2 * early["nodes"][2]["bytes_sent"]
    network.nodes.clear()
    set_up(network, scene, recordings=recordings)
    result, output = enhanced(network)
    assert states_of(result) == ["active", "active", "silent"]
    assert speech.gain(scene, output, rows=slice(40 * scene.rate, None)) > 10


@pytest.mark.parametrize("channel", [0, 1, 3])
@pytest.mark.parametrize("since", [0, 3])
def test_a_dead_microphone_is_left_out_and_named(network, scene, channel, since):
    mixture = scene.mixture
    mixture[since * scene.rate:, channel] = 0
    set_up(network, scene, recordings=np.hsplit(mixture, 3))
    result, output = enhanced(network)
    assert f'"n{channel // 3 + 1}": channel {channel % 3 + 1} is flat' in result["warnings"][0]
    # The talker is then estimated on the next microphone.
    assert speech.gain(scene, output, int(channel == 0), slice(8 * scene.rate, None)) > 10


@pytest.mark.parametrize("labels", [True, False])
def test_silence_gives_silence(network, scene, labels):
    set_up(network, scene, labels=labels, recordings=[np.zeros((20000, 3))] * 3)
    assert np.array_equal(enhanced(network)[1], np.zeros(20000))


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_unit_of_a_node_does_not_matter(network, scene, scale):
    set_up(network, scene)
    network.nodes[1]["input"] = network.raw("scaled", scale * scene.mixture[:, 3:6])
    assert speech.gain(scene, enhanced(network)[1]) > 12


def test_missing_and_absurd_samples_spoil_only_their_own_frames(network, scene):
    set_up(network, scene)
    for node, value in enumerate([np.nan, 1e300, np.nan]):
        samples = scene.mixture[:, 3 * node:3 * node + 3]
        samples[20000 + 3000 * node:20500 + 3000 * node] = value
        network.nodes[node]["input"] = network.raw(f"holed{node}", samples)
    network.settings["rate"] = scene.rate
    output = enhanced(network)[1]
    assert np.abs(output).max() < 1.5 * np.abs(scene.mixture[:, 0]).max()
    assert speech.gain(scene, output) > 12


def test_the_output_is_as_long_as_its_own_input_whatever_the_others_are(network, scene):
    a, b, c = np.hsplit(scene.mixture, 3)
    set_up(network, scene.cut(len(a[:-900]) / scene.rate),
           recordings=[a[:-900], b[:4 * scene.rate], c])
    result, output = enhanced(network)
    assert len(output) == len(a) - 900 and speech.gain(scene, output) > 10
    assert result["warnings"] == [
        'node "n2": its input ends after 32000 samples, and the run goes on without it']


@pytest.mark.parametrize("clock", ["time", "index"])
def test_clocks_that_a_column_tells_are_followed(network, scene, clock):
    set_up(network, scene)
    ppm = [0, 300, -200]
    for k, own in enumerate(np.hsplit(scene.mixture, 3)):
        samples = speech.on_own_clock(own, ppm[k])
        place = np.arange(len(samples)) / (1 + ppm[k] * 1e-6)
        column = 1e5 + place / scene.rate if clock == "time" else np.round(place)
        network.nodes[k]["input"] = {**network.raw(f"own{k}", np.c_[samples, column]), clock: 4}
    network.settings["rate"] = scene.rate
    result, output = enhanced(network)
    assert np.allclose([node["clock_ppm"] for node in result["nodes"]], ppm,
                       atol=0.1 if clock == "time" else 3)
    assert speech.gain(scene, output) > 12 and result["warnings"] == []


def test_blind_finds_starts_and_drifts_and_each_output_keeps_its_own_clock(network):
    scene = speech.made_up(3, seconds=20, rate=16000, taps=150)
    ppm, starts = [0, 120, -60], [2000, 0, 5500]

    def recorded(samples):
        return [speech.on_own_clock(own, *clock)
                for own, clock in zip(np.hsplit(samples, 3), zip(ppm, starts))]

    heard = speech.Scene(scene.speech[2000:], scene.noise[2000:], scene.active[2000:], scene.rate)
    set_up(network, heard, recordings=recorded(scene.mixture))
    network.config["output"] = [{"node": f"n{k}", "path": f"{k}.wav"} for k in (1, 2, 3)]
    network.settings.update(drift="blind", memory=4)
    network.problem["stft"] = 2048
    result = network.local()
    assert np.allclose([node["clock_ppm"] for node in result["nodes"]], ppm, atol=1)
    assert np.allclose([node["clock_offset"] for node in result["nodes"]],
                       (starts[0] - np.array(starts)) / scene.rate, atol=0.01)
    for k, parts in enumerate(zip(recorded(scene.speech), recorded(scene.noise)), 1):
        output = speech.read_wav(network.folder / f"{k}.wav")
        assert len(output) == len(parts[0])
        assert speech.gain(speech.Scene(*parts, None), output) > 11
        # Where the clock jumped, the microphone fills in.
        assert np.abs(output[:len(output) // 64 * 64]).reshape(-1, 64).max(1).min() > 0


def test_a_checkpoint_starts_the_next_run_enhancing_at_once(network, scene):
    set_up(network, scene)
    for node in network.nodes:
        node["state_dir"] = "state"
    opening = slice(0, int(1.1 * scene.rate))
    first, second = (speech.gain(scene, enhanced(network)[1], rows=opening) for _ in range(2))
    assert first < 6 and second > 12


def test_stored_checkpoint_of_version_3_is_applied(network):
    """It was trained on this scene, with frames of 64."""
    scene = speech.made_up(4, seconds=6, nodes=2)
    set_up(network, scene, labels=False)
    shutil.copytree(ROOT / "tests" / "samples" / "v3" / "state", network.folder / "state")
    for node in network.nodes:
        node["state_dir"] = "state"
    network.problem["stft"] = 64
    network.settings["learn"] = False
    assert speech.gain(scene, enhanced(network)[1]) > 8


def without(key):
    return lambda network: network.config.pop(key)


def with_run(**keys):
    return lambda network: network.settings.update(keys)


def with_problem(**keys):
    return lambda network: network.problem.update(keys)


def with_output(**keys):
    return lambda network: network.config["output"].update(keys)


def without_rate(network):
    for node in network.nodes:
        node["input"] = network.raw(node["name"], np.ones((9, 3)))
    network.write_to("out.csv")


def too_wide(network):
    wavfile.write(network.folder / "n1.wav", 8000, np.ones((9, 64), np.int16))


@pytest.mark.parametrize("change, words", [
    (without("output"), "needs an output; add one"),
    (without_rate, "needs run.rate"),
    (too_wide, "use fewer channels"),
    (with_problem(stft=1001), "a power of two from 64 to 32768"),
    (with_problem(stft=0), "a power of two from 64 to 32768"),
    (with_problem(kind="pca"), "remove problem.stft"),
    (with_problem(taps=4), "no use for problem.taps"),
    (with_problem(outputs=2), "list more entries under `output`"),
    (with_problem(penalty={"kind": "l1", "weight": 1}), "{kind: node, keep: N}"),
    (with_problem(penalty={"kind": "node", "keep": 4}), "set it from 1"),
    (with_run(batch="all"), "cannot take this run.batch"),
    (with_run(batch=100), "it must be from 128"),
    (with_run(reuse=3), "cannot take this run.reuse"),
    (with_run(sketch=300), "cannot take this run.sketch"),
    (with_run(memory="off"), "cannot take this run.memory"),
    (with_run(drift="bind"), "blind"),
    (with_run(drift="blind", learn=False), "remove run.drift or run.learn"),
    (with_run(budget=0.01), "set it to that at least"),
    (with_output(channel=4), 'reads no channel "4"'),
    (with_output(signal="cleaned"), "remove output.signal"),
    (lambda network: network.nodes[1].update(gamma=[[1], [1], [1]]), "cannot take `gamma`"),
])
def test_what_it_cannot_do_is_refused_with_the_way_out(network, scene, change, words):
    set_up(network, scene.cut(0.1))
    change(network)
    assert words in network.refusal()
