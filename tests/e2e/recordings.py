"""The signals that tests run on: real recordings, read in place, and seeded made-up ones."""
import os
from pathlib import Path

import numpy as np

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


def small_wiener(network, samples=600, sizes=(3, 3, 3), outputs=1, **settings):
    """Makes a quick network for tests whose subject is not the filter. Returns y and d."""
    y, d = mixture(1, samples, sum(sizes), outputs)
    network.spread(y, sizes, d).settings.update({"batch": 100, **settings})
    return y, d
