"""What choosing nodes or channels adds to the time of training CSP on real EEG."""
import numpy as np

from harness import Network, filter_of
from measure import medians
from recordings import DATA

RUNS = ["S001R03.edf", "S001R07.edf"]
BY_POWER = {"scale": "power", "refit": True}
PENALTIES = {"3 nodes": {"kind": "node", "keep": 3},
             "3 nodes, power and refit": {"kind": "node", "keep": 3, **BY_POWER},
             "8 channels": {"kind": "channel", "keep": 8},
             "8 channels, power and refit": {"kind": "channel", "keep": 8, **BY_POWER}}
ENDINGS = {"to a tolerance of 0.001": {"reuse": 200, "tolerance": 1e-3},
           "for 200 iterations": {"reuse": 200}}


def training(folder, settings, penalty=None):
    """A function that runs the training of docs/tutorials/classify.md, and checks what is kept."""
    folder.mkdir(parents=True)
    network, paths = Network(folder), [str(DATA / "eeg" / name) for name in RUNS]
    for k in range(8):
        network.add(input={"path": paths, "channels": [f"{8 * k + 1}-{8 * k + 8}"]})
    network.nodes[0]["labels"] = {"path": paths, "classes": ["T1", "T2"]}
    network.problem.update(kind="csp", outputs=4, sorted=True)
    network.settings.update(bandpass=[7, 30], batch="all", directions=2, **settings)
    if penalty:
        network.problem["penalty"] = penalty

    def train():
        x = filter_of(network.local())
        if penalty:
            groups = x.reshape(8 if penalty["kind"] == "node" else 64, -1)
            assert np.count_nonzero(groups.any(axis=1)) == penalty["keep"]
    return train


def cost(folder, sheet):
    """four CSP outputs from 64 EEG channels on eight daemons: with `keep`, against no penalty"""
    if not DATA.is_dir():
        print(f"  skipped: the recordings are not in {DATA}")
        return
    for ending, settings in ENDINGS.items():
        tasks = {name: training(folder / ending / name, settings, penalty)
                 for name, penalty in {"plain": None, **PENALTIES}.items()}
        seconds = medians(tasks, 5)
        sheet.show(f"no penalty, {ending}", seconds["plain"], "s")
        for name in PENALTIES:
            sheet.show(f"  {name} / no penalty", seconds[name] / seconds["plain"], most=5)
