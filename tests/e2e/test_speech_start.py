"""The ways to start on speech: the demo, `init --task speech` and the tutorial's live recipe."""
import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
import yaml
from scipy.io import wavfile

import speech
from harness import BUILD, DASFCTL, ROOT, TIME_LIMIT, run


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Its result and its folder, from a working folder where the usual name is taken."""
    home = tmp_path_factory.mktemp("demo")
    (home / "dasf-speech").mkdir()
    result = json.loads(run(DASFCTL, "demo", "speech", "--json", cwd=home).stdout)
    return result, home / result["folder"]


@pytest.mark.optimised
def test_the_demo_reports_the_gains_that_its_files_have(demo):
    result, folder = demo
    clean = speech.read_wav(folder / "clean.wav")
    half = speech.second_half(clean)
    microphone, alone, network = (
        speech.si_sdr(speech.read_wav(folder / f"{name}.wav")[half], clean[half])
        for name in ("microphone", "alone", "enhanced"))
    assert abs(microphone) < 1.5 and network > alone + 1 and alone > microphone + 6
    assert result["gain"] == pytest.approx(network - microphone, abs=0.02)
    assert result["gain_alone"] == pytest.approx(alone - microphone, abs=0.02)
    assert result["warnings"] == [] and speech.traffic(result) < 0.5


@pytest.mark.optimised
def test_the_demo_finds_the_clocks_that_it_made_up(demo):
    for node in demo[0]["nodes"][1:]:
        assert abs(node["true_clock_ppm"]) >= 20
        assert node["clock_ppm"] == pytest.approx(node["true_clock_ppm"], abs=1)
        assert node["clock_offset"] == pytest.approx(node["true_clock_offset"], abs=0.02)


@pytest.mark.optimised
def test_the_demo_leaves_audible_unclipped_files_in_a_new_folder(demo):
    folder = demo[1]
    assert folder.name == "dasf-speech-2" and not list((folder.parent / "dasf-speech").iterdir())
    peaks = [np.abs(speech.read_wav(path)).max() for path in folder.rglob("*.wav")]
    assert len(peaks) == 8 and 0.2 < min(peaks) and max(peaks) < 0.95


@pytest.mark.parametrize("name", ["network.yaml", "enhanced.wav", "clean.wav", "devices"])
def test_the_demo_replaces_no_file(tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert "new folder" in run(DASFCTL, "demo", "speech", "--keep", tmp_path, status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_demo_refuses_a_trace_before_it_makes_files(tmp_path):
    done = run(DASFCTL, "demo", "speech", "--trace", "run.jsonl", cwd=tmp_path, status=2)
    assert "remove --trace" in done.stderr and not list(tmp_path.iterdir())


def test_a_mistyped_demo_is_refused():
    assert 'did you mean "speech"' in run(DASFCTL, "demo", "speach", status=2).stderr


def save(path, samples, rate=8000):
    path.parent.mkdir(exist_ok=True)
    wavfile.write(path, rate, speech.as_pcm(samples))
    return path


def hiss(channels):
    return 0.1 * np.random.default_rng(0).standard_normal((4000, channels))


def drafted(*arguments):
    return yaml.safe_load(run(DASFCTL, "init", "--task", "speech", *arguments).stdout)


def enhanced(folder, *arguments):
    run(DASFCTL, "init", *arguments, "--task", "speech", "-o", folder / "network.yaml")
    run(DASFCTL, "local", "-c", folder / "network.yaml")
    return speech.read_wav(folder / "enhanced.wav")


def test_init_gives_each_device_a_node_and_the_first_the_output(tmp_path):
    scene = speech.made_up(1, seconds=2)
    parts = np.hsplit(scene.mixture, 3)
    paths = [save(tmp_path / name, part)
             for name, part in zip(["Bo's: phone.WAV", "a/rec.wav", "b/rec.wav"], parts)]
    config = drafted(*paths)
    assert [node["name"] for node in config["nodes"]] == ["Bo's: phone", "rec", "rec-2"]
    assert [node["input"] for node in config["nodes"]] == [{"path": str(path)} for path in paths]
    assert config["run"]["drift"] == "blind" and config["output"]["node"] == "Bo's: phone"
    output = enhanced(tmp_path, *paths)
    assert len(output) == len(scene.mixture) and speech.gain(scene, output) > -1


def test_init_splits_one_file_and_leaves_out_a_dead_microphone(tmp_path):
    path = save(tmp_path / "array.wav", hiss(6) * [0, 1, 1, 1, 1, 1])
    config = drafted(path, "--nodes", "2")
    assert [node["input"]["channels"] for node in config["nodes"]] == [[2, 3, 4], [5, 6]]
    assert "drift" not in config["run"]
    assert len(enhanced(tmp_path, path, "--nodes", "2")) == 4000


def test_init_does_not_name_the_output_after_a_recording(tmp_path):
    save(tmp_path / "enhanced.wav", hiss(1))
    run(DASFCTL, "init", "enhanced.wav", "--task", "speech", "-o", "network.yaml", cwd=tmp_path)
    run(DASFCTL, "local", "-c", "network.yaml", cwd=tmp_path)


@pytest.mark.parametrize("words, said", [
    ("a.wav fast.wav --task speech", "sox IN -r 8000"),
    ("a.wav table.csv --task speech", "table.csv is not a WAV file"),
    ("slow.wav --task speech", "leave --task out"),
    ("a.wav silent.wav --task speech", "silent.wav holds no sound"),
    ("a.wav absent.wav --task speech", "cannot open absent.wav"),
    ("a.wav ./a.wav --task speech", "the same file"),
    ("a.wav --task speech --nodes 3", "lower --nodes"),
    ("a.wav fast.wav --task speech --nodes 3", "leave --nodes out"),
    ("a.wav fast.wav", "needs --task speech"),
    ("a.wav --task speach", 'did you mean "speech"'),
])
def test_init_refuses_with_the_way_out(tmp_path, words, said):
    for name, rate in [("a", 8000), ("fast", 16000), ("slow", 250)]:
        save(tmp_path / f"{name}.wav", hiss(2), rate)
    save(tmp_path / "silent.wav", 0 * hiss(2))
    (tmp_path / "table.csv").write_text("a,b\n1,2\n3,5\n")
    assert said in run(DASFCTL, "init", *words.split(), cwd=tmp_path, status=2).stderr


# ALSA's own plugins stand in for a sound card: they record from one file and play into another.
SOUND_CARD = """pcm.default {
    type asym
    capture.pcm { type file slave.pcm { type null } format raw file "/dev/null" infile "card.in" }
    playback.pcm { type file slave.pcm { type null } format raw file "card.out" }
}"""


@contextlib.contextmanager
def script_on(host, *words):
    """Runs a script in a host's folder. No process that it started outlives the block."""
    shell = subprocess.Popen(["bash", *words], cwd=host, start_new_session=True, env={
        **os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}",
        "ALSA_CONFIG_PATH": str(host / "alsa.conf")})
    try:
        yield
    finally:
        os.killpg(shell.pid, signal.SIGKILL)
        shell.wait()


def set_up_host(host, network):
    """Returns the pipe that its sound card records from."""
    host.mkdir()
    page = (ROOT / "docs" / "tutorials" / "speech.md").read_text()
    for block, name in re.findall(r"^```\w+\n(# (\S+)\n.*?)^```$", page, re.M | re.S):
        (host / name).write_text(re.sub(r"192\.0\.2\.\d", network.host, block))
    shutil.copy(network.folder / "network.key", host)
    (host / "alsa.conf").write_text(SOUND_CARD)
    (host / "card.out").touch()
    os.mkfifo(host / "card.in")
    return open(os.open(host / "card.in", os.O_RDWR | os.O_NONBLOCK), "wb", buffering=0)


@pytest.mark.optimised
@pytest.mark.skipif(not shutil.which("arecord"), reason="alsa-utils is not installed")
def test_the_live_recipe_plays_what_the_first_device_records(network):
    """Until it has heard a talker, the filter passes the microphone on. That is a steady tone here,
    so the result does not depend on when each process gets to run."""
    network.secure()
    hosts = [network.folder / name for name in ("desk", "lamp", "shelf")]
    played = hosts[0] / "card.out"
    tones = 0.2 * np.sin(2 * np.pi * np.arange(256)[:, None] / 16000 * 250 * np.arange(1, 13))
    with contextlib.ExitStack() as stack:
        cards = [stack.enter_context(set_up_host(host, network)) for host in hosts]
        for host in hosts:
            stack.enter_context(script_on(host, "node.sh", host.name))
        stack.enter_context(script_on(hosts[0], "listen.sh"))
        deadline = time.monotonic() + TIME_LIMIT
        while np.count_nonzero(np.fromfile(played, "<i2")) < 8000:
            assert time.monotonic() < deadline
            for card, part in zip(cards, np.hsplit(tones, 3)):
                card.write(speech.as_pcm(part).tobytes())
            time.sleep(len(tones) / 16000)
    sound = np.fromfile(played, "<i2") / 32768
    loudest = np.fft.rfftfreq(len(sound), 1 / 16000)[np.abs(np.fft.rfft(sound)).argmax()]
    assert loudest == pytest.approx(250, abs=20) and 0.1 < np.abs(sound).max() < 0.4
