"""The signals that tests run on: real recordings, read in place, and seeded made-up ones."""
import os
import re
from pathlib import Path

import numpy as np
from scipy import signal

import oracles
from harness import ROOT, blocks_of

DATA = Path(os.environ.get("DASF_DATA", ROOT.parent / "shared" / "data"))
EEG_CSV = DATA / "eeg" / "S001R03.csv"
NINE_OF_SEVEN = [7] * 9


class Eeg:
    """64 channels. One is the reference, and the others are nine nodes of seven."""

    def __init__(self, names, samples, rate):
        self.names, self.samples, self.rate = names, samples, rate
        self.filtered = oracles.highpass(samples, 1, rate)

    @classmethod
    def from_csv(cls):
        with open(EEG_CSV) as file:
            return cls(file.readline().strip().split(","), np.loadtxt(file, delimiter=","), 160)

    @classmethod
    def from_edf(cls, name):
        """For the EDF+ files of this data set: 64 signals of one rate, and then annotations."""
        data = (DATA / "eeg" / name).read_bytes()
        count = int(data[252:256])

        def column(offset, width):
            start = 256 + offset * count
            return [data[start + i * width:start + (i + 1) * width].decode() for i in range(count)]

        low, high, least, most = (np.array(column(at, 8)[:64], float) for at in range(104, 136, 8))
        lengths = [int(length) for length in column(216, 8)]
        records = np.frombuffer(data, "<i2", offset=256 * (count + 1)).reshape(-1, sum(lengths))
        digital = records[:, :64 * lengths[0]].reshape(-1, 64, lengths[0]).transpose(0, 2, 1)
        samples = (digital.reshape(-1, 64) - least) * (high - low) / (most - least) + low
        return cls([label.strip(" .") for label in column(0, 16)[:64]], samples,
                   lengths[0] / float(data[244:252]))

    def others(self, *references):
        return [i for i, name in enumerate(self.names) if name not in references]

    def split(self, reference):
        """y and d, as the daemons see them after their high-pass."""
        return (self.filtered[:, self.others(reference)],
                self.filtered[:, [self.names.index(reference)]])

    def read_in_place(self, network, reference):
        """Makes a network whose nodes pick their channels from the CSV file by name."""
        names = [self.names[i] for i in self.others(reference)]
        for block in blocks_of(NINE_OF_SEVEN):
            network.add(input={"path": str(EEG_CSV), "channels": names[block]})
        network.nodes[0]["reference"] = {"path": str(EEG_CSV), "channels": [reference]}
        network.settings.update(rate=self.rate, highpass=1)


def mixture(seed, samples, channels, outputs=1):
    """Correlated channels y, and a reference d that about a third of them explain."""
    random = np.random.default_rng(seed)
    mixing = np.eye(channels) + 0.5 * random.normal(size=(channels, channels)) / channels ** 0.5
    y = random.normal(size=(samples, channels)) @ mixing
    planted = random.normal(size=(channels, outputs)) * (np.arange(channels) % 3 == 0)[:, None]
    return y, y @ planted + 0.3 * random.normal(size=(samples, outputs))


def sparse_graph(count):
    """A ring with as many random chords, as pairs of numbers from 0."""
    chords = np.random.default_rng(1).integers(count, size=(count, 2)).tolist()
    pairs = [(k, (k + 1) % count) for k in range(count)] + chords
    return sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})


def small_wiener(network, samples=600, sizes=(3, 3, 3), outputs=1, **settings):
    """Makes a quick network for tests whose subject is not the filter. Returns y and d."""
    y, d = mixture(1, samples, sum(sizes), outputs)
    network.spread(y, sizes, d).settings.update({"batch": 100, **settings})
    return y, d


def two_conditions(seed, samples, channels):
    """Signals y and v on the same channels. They share a few sources of unequal strength."""
    random = np.random.default_rng(seed)
    sources = random.normal(size=(samples, 3)) * [3, 2, 1.3]
    return [sources @ random.normal(size=(3, channels)) * gain / channels ** 0.5
            + mixture(seed + k, samples, channels)[0] for k, gain in ((1, 1.5), (2, 0.7))]


def looping(network, sizes=(3, 3, 3, 3), seconds=200, **settings):
    """A live run in which every batch is the same, so that the optimum is known exactly. The second
    node writes the output. Returns one batch of y and d."""
    y, d = mixture(1, 50, sum(sizes))
    times = (20 * seconds, 1)
    network.spread(np.tile(y, times), sizes, np.tile(d, times))
    network.settings.update({"rate": 1000, "batch": 50, "live": True, "timeout": 1,
                             "directions": 2, "precision": "f64", **settings})
    network.write_to("out.csv", "n2")
    return y, d


def is_optimal(y, d, without=()):
    """A condition on a result: its filter is the least-squares one of all but these nodes."""
    def condition(result):
        rows = [node["filter"] for k, node in enumerate(result["nodes"]) if k not in without]
        used = [c for c in range(y.shape[1]) if c // 3 not in without]
        x = np.array(sum(rows, []))
        return len(x) == len(used) and oracles.error(x, oracles.least_squares(y[:, used], d)) < 1e-8
    return condition


class MotorRun:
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
