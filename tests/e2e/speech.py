"""Rooms with a talker and microphone arrays, networks that enhance the speech, and their scores.

`room` scenes are those of ../shared/models/room.py, and need its sounds and the PyPI oracles.
`made_up` scenes are short and need nothing, so they also suit the sanitized build."""
import importlib
import os
import sys
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal
from scipy.io import wavfile

from harness import ROOT
from recordings import DATA

RATE, MICS = 16000, 4
CACHE = ROOT / "build" / "scenes"

sys.path += [str(ROOT / "build" / "oracles"), str(DATA.parent / "models")]


def room_model():
    """The module that makes the rooms. Raises ImportError if it or an oracle is missing."""
    sys.dont_write_bytecode = True  # its folder is not the project's
    return importlib.import_module("room")


@dataclass(frozen=True)
class Scene:
    """The talker and the noise on each microphone, as samples x channels, node after node."""

    speech: np.ndarray
    noise: np.ndarray
    active: np.ndarray  # whether the talker is speaking
    rate: int = RATE

    @property
    def mixture(self):
        return self.speech + self.noise

    def cut(self, seconds):
        rows = int(seconds * self.rate)
        return replace(self, speech=self.speech[:rows], noise=self.noise[:rows],
                       active=self.active[:rows])


def room(seed):
    """60 s on four nodes of four microphones at 0 dB. It takes seconds to make, so it is kept."""
    path = CACHE / f"room-{seed}.npz"
    if not path.exists():
        made = room_model().make(seed)
        CACHE.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(draft, speech=made.speech.astype("f4"), noise=made.noise.astype("f4"),
                 active=made.active)
        draft.replace(path)
    with np.load(path) as kept:
        return Scene(kept["speech"], kept["noise"], kept["active"])


def made_up(seed, seconds=12, nodes=3, mics=3, rate=8000, pause=0.55, taps=24):
    """Bursts of coloured noise for a talker, among steady noises, at 0 dB. There are more noises
    than one node has microphones, so only the network can cancel them."""
    random = np.random.default_rng(seed)
    rows = int(seconds * rate)
    active = np.arange(rows) / rate % (pause + 0.55) > pause

    def image(source):
        paths = random.standard_normal((taps, nodes * mics)) * np.geomspace([1], [0.02], taps)
        direct = random.integers(taps, size=nodes * mics)
        paths[direct, np.arange(nodes * mics)] += 5
        return signal.oaconvolve(source[:, None], paths, axes=0)[:rows]

    def coloured():
        return signal.lfilter([1], [1, -0.8], random.standard_normal(rows))

    speech = image(coloured() * active)
    noise = sum(image(coloured()) for _ in range(4))
    speech, noise = (0.02 * part / part[:, 0].std() for part in (speech, noise))
    return Scene(speech, noise + 5e-4 * random.standard_normal(noise.shape), active, rate)


def on_own_clock(samples, ppm=0, start=0):
    """What a recorder gives whose clock is `ppm` fast, and which began `start` samples later."""
    if ppm:
        # The signal is first oversampled, so that a cubic between its samples is nearly exact.
        fine = signal.resample_poly(samples, 8, 1, axis=0, window=("kaiser", 10))
        place = np.arange(1, int((len(samples) - 2) * (1 + ppm * 1e-6))) * 8 / (1 + ppm * 1e-6)
        whole, t = place.astype(int), (place % 1)[:, None]
        a, b, c, d = (fine[whole + i] for i in (-1, 0, 1, 2))
        cubic = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
        samples = np.vstack([samples[:1], cubic])
    return samples[start:]


def as_pcm(samples):
    return np.clip(np.round(samples * 32768), -32768, 32767).astype("<i2")


def read_wav(path):
    samples = wavfile.read(path)[1]
    return samples / 32768 if samples.dtype == np.int16 else samples.astype(float)


def set_up(network, scene, mics=MICS, labels=True, recordings=None):
    """Gives each node a 16-bit WAV file, and the first one the labels and the output `out.wav`.

    `recordings` replaces the scene's mixture, with samples x channels for each node."""
    mixture = scene.mixture
    recordings = recordings or np.hsplit(mixture, mixture.shape[1] // mics)
    network.problem["kind"] = "mwf"
    for number, samples in enumerate(recordings, 1):
        wavfile.write(network.folder / f"n{number}.wav", scene.rate, as_pcm(samples))
        network.add(input={"path": f"n{number}.wav"})
    if labels:
        np.where(scene.active, 1, 2).astype("<f4").tofile(network.folder / "labels.f32")
        network.nodes[0]["labels"] = {"path": "labels.f32", "width": 1}
    return network.write_to("out.wav", if_exists="overwrite")


def si_sdr(estimate, target):
    """Scale-invariant signal-to-distortion ratio in dB (Le Roux and others, ICASSP 2019)."""
    estimate, target = np.asarray(estimate, float), np.asarray(target, float)
    scaled = target * (estimate @ target) / (target @ target)
    return 10 * np.log10((scaled @ scaled) / ((estimate - scaled) @ (estimate - scaled) + 1e-30))


def second_half(output):
    return slice(len(output) // 2, len(output))


def gain(scene, output, channel=0, rows=None):
    """The output's SI-SDR less the microphone's, in dB, by default on the second half."""
    rows = rows or second_half(output)
    talker = scene.speech[rows, channel]
    return si_sdr(output[rows], talker) - si_sdr(talker + scene.noise[rows, channel], talker)


def stoi(scene, output, channel=0):
    rows = second_half(output)
    return importlib.import_module("pystoi").stoi(scene.speech[rows, channel].astype(float),
                                                  output[rows], scene.rate)


def traffic(result):
    """The share of the raw bytes that was sent."""
    return (sum(node["bytes_sent"] for node in result["nodes"])
            / sum(node["bytes_raw"] for node in result["nodes"]))
