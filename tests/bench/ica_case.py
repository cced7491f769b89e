"""Independent components on five daemons, beside scikit-learn's FastICA on all the channels."""
import numpy as np
from sklearn.decomposition import FastICA
from threadpoolctl import threadpool_limits

from harness import Network
from measure import medians
from recordings import DATA, Eeg

SAMPLES, CHANNELS, NODES, TOLERANCE = 30_000, 30, 5, 1e-4
MOST_ITERATIONS = 500


def mixed(random, sources):
    return (sources - sources.mean(axis=0)) @ random.normal(size=(CHANNELS, CHANNELS))


def fifteen_sources(seed):
    """Ten peaked and five flat sources, beside faint Gaussians. So FastICA has just the components
    that it is asked for, and is at its fastest."""
    random = np.random.default_rng(seed)
    peaked = random.laplace(size=(SAMPLES, 10)) * np.abs(
        random.normal(size=(SAMPLES, 10))) ** np.linspace(0, 1, 10)
    return mixed(random, np.c_[peaked, random.uniform(-1, 1, (SAMPLES, 5)),
                               0.1 * random.normal(size=(SAMPLES, CHANNELS - 15))])


def thirty_sources(seed):
    """All are Laplacian, so none stands out."""
    random = np.random.default_rng(seed)
    return mixed(random, random.laplace(size=(SAMPLES, CHANNELS)))


def recorded():
    """Two runs of the EEG after a high-pass, end to end."""
    runs = [Eeg.from_edf(name).filtered for name in ("S001R03.edf", "S001R04.edf")]
    return np.vstack(runs)[:SAMPLES, :CHANNELS]


def compare(folder, sheet, name, signals):
    def network_with(label, **settings):
        (folder / label).mkdir(parents=True)
        network = Network(folder / label).spread(signals, [CHANNELS // NODES] * NODES)
        network.problem.update(kind="ica", outputs=2)
        network.settings.update(batch="all", tolerance=TOLERANCE, **settings)
        return network

    def central():
        FastICA(15, whiten="unit-variance", tol=TOLERANCE, random_state=1).fit(signals)

    networks = {directions: network_with(str(directions), reuse=MOST_ITERATIONS,
                                         directions=directions) for directions in (3, 1)}
    results = {}
    tasks = {key: lambda key=key: results.update({key: networks[key].local()}) for key in networks}
    with threadpool_limits(1):
        seconds = medians({**tasks, "start": network_with("start", reuse=1).local,
                           "central": central}, 5)
    sheet.show(f"{name}: FastICA", 1e3 * seconds["central"], "ms")
    sheet.show("  start-up and one iteration / FastICA", seconds["start"] / seconds["central"])
    for directions, result in results.items():
        ending = "iterations" if result["stationarity"] <= TOLERANCE else "and not done"
        sheet.show(f"  directions {directions}, {result['iteration']} {ending} / FastICA",
                   seconds[directions] / seconds["central"], most=2)


def speed(folder, sheet):
    """two outputs of 30 channels on five daemons, start-up included, against 15 components"""
    for count, make in ((15, fifteen_sources), (30, thirty_sources)):
        for seed in (1, 2):
            compare(folder / f"{count}-{seed}", sheet, f"{count} sources, seed {seed}", make(seed))
    if DATA.is_dir():
        compare(folder / "eeg", sheet, "EEG", recorded())
    else:
        print(f"  EEG skipped: the recordings are not in {DATA}")
