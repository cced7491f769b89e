"""A thousand audio channels: 16 nodes of 64, in batches of 4,800 samples at 48 kHz."""
import copy
import functools
import os
import statistics
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import baselines
import oracles
from harness import DASFCTL, Network, filter_of, resident_bytes, run
from measure import medians

NODES, CHANNELS, ROWS, BATCHES = 16, 64, 4800, 60


def make(folder, batches):
    """Returns the network, and the filter that was planted."""
    folder.mkdir(exist_ok=True)
    network, random = Network(folder), np.random.default_rng(1)
    planted = random.standard_normal((NODES, CHANNELS), "f4") / 32
    d = 0.3 * random.standard_normal(ROWS * batches, "f4")
    for k in range(NODES):
        y = random.standard_normal((ROWS * batches, CHANNELS), "f4")
        d += y @ planted[k]
        y.tofile(folder / f"y{k}.f32")
        network.add(input={"path": f"y{k}.f32", "width": CHANNELS})
    d.tofile(folder / "d.f32")
    network.nodes[0]["reference"] = {"path": "d.f32", "width": 1}
    network.settings.update(batch=ROWS, rate=48000)
    os.sync()
    return network, planted.reshape(-1, 1)


def copy_of(network):
    other = Network(network.folder)
    other.nodes += copy.deepcopy(network.nodes)
    other.settings.update(network.settings)
    return other


def variant(network, name, change):
    other = copy_of(network)
    change(other)
    return functools.partial(run, DASFCTL, "local", "-c", other.save(other.folder / f"{name}.yaml"))


def files_in(folder):
    """The arguments of a baseline."""
    return ([folder / f"y{k}.f32" for k in range(NODES)] + [folder / "d.f32"], ROWS,
            [CHANNELS] * NODES + [1])


def on_one_thread(baseline, folder):
    with threadpool_limits(1):
        return baseline(*files_in(folder))


def race(network, sheet, extras, least_speed, repeats):
    """Times the daemons, plain and with each of `extras`, beside the loop and only reading.
    Returns the plain daemons' seconds."""
    folder = network.folder
    baselines.only_read(*files_in(folder))  # so that all find the files in the cache
    seconds = medians({"daemons": variant(network, "plain", lambda other: None),
                       **{name: variant(network, name, change)
                          for name, (_, change) in extras.items()},
                       "only reading": lambda: baselines.only_read(*files_in(folder)),
                       "NumPy loop, one thread": lambda: on_one_thread(baselines.loop, folder),
                       "NumPy loop": lambda: baselines.loop(*files_in(folder)),
                       "rest": lambda: time.sleep(0.2)}, repeats)  # idle BLAS threads spin
    for name in ("daemons", "only reading", "NumPy loop", "NumPy loop, one thread"):
        sheet.show(name, seconds[name], "s")
    own = seconds["daemons"]
    sheet.show("the faster NumPy loop / daemons",
               min(seconds["NumPy loop"], seconds["NumPy loop, one thread"]) / own,
               least=least_speed)
    sheet.show("daemons / only reading", own / seconds["only reading"])
    for name, (most, _) in extras.items():
        sheet.show(f"with {name} / plain", seconds[name] / own, most=most)
    return own


def speed(folder, sheet):
    """16 daemons of 64 f32 channels, 60 batches of 4,800, start-up included"""
    network, planted = make(folder, BATCHES)
    own = race(network, sheet, {
        "l1": (1.25, lambda other: other.penalise("l1", 0.01)),
        "a node penalty": (1.25, lambda other: other.penalise("node", 0.01)),
        "a key": (1.25, Network.secure),
        "highpass": (2, lambda other: other.settings.update(highpass=20)),
        "memory": (2, lambda other: other.settings.update(memory=1))}, 1, 9)
    centre = medians({"centre": lambda: baselines.centre(*files_in(folder))}, 3)["centre"]
    sheet.show("centre", centre, "s")
    sheet.show("centre / daemons", centre / own, least=30)
    sheet.show("error of the daemons / that of the loop",
               oracles.error(filter_of(network.local()), planted)
               / oracles.error(baselines.loop(*files_in(folder)), planted), most=1.1)


def long_speed(folder, sheet):
    """the same for 360 batches, which take 7 GB of disk and of memory"""
    race(make(folder, 6 * BATCHES)[0], sheet,
         {"coded": (1.25, lambda other: other.settings.update(precision="coded"))}, 1.7, 5)


def cpu_seconds(pid):
    return sum(int(path.read_text().split()[0])
               for path in Path(f"/proc/{pid}").glob("task/*/schedstat")) / 1e9


def serve(network):
    """The seconds of a run on daemons that are up, and their largest peak of memory."""
    network.launch()
    try:
        network.await_listening()
        began = time.perf_counter()
        run(DASFCTL, "start", "-c", network.path)
        run(DASFCTL, "wait", "-c", network.path)
        return (time.perf_counter() - began,
                max(resident_bytes(daemon.pid, "VmHWM") for daemon in network.daemons.values()))
    finally:
        network.close()


def served(network, repeats):
    return [statistics.median(each) for each in zip(*(serve(network) for _ in range(repeats)))]


def idle_share(network):
    network.launch()
    try:
        network.await_listening()
        if network.settings.get("live"):
            network.ctl("start")
        time.sleep(1)
        before = {daemon.pid: cpu_seconds(daemon.pid) for daemon in network.daemons.values()}
        time.sleep(5)
        return max(cpu_seconds(pid) - used for pid, used in before.items()) / 5
    finally:
        network.close()


def footprint(folder, sheet):
    """memory, idle time and growth in that case"""
    network, _ = make(folder, BATCHES)
    sheet.show("largest daemon", served(network, 3)[1] / 2 ** 20, "MiB", most=40)
    sheet.show("idle before a run", 100 * idle_share(network), "%", most=0.5)

    # Ten times the samples are 12 GB, so the nodes share two files, which the cache can hold. That
    # takes the solver another way, so the short run shares them too.
    for k, node in enumerate(network.nodes):
        node["input"]["path"] = f"y{k % 2}.f32"
    seconds, peak = served(network, 5)
    for k in range(2, NODES):
        (folder / f"y{k}.f32").unlink()
    for name in ("y0", "y1", "d"):
        (folder / f"{name}.f32").write_bytes((folder / f"{name}.f32").read_bytes() * 10)
    os.sync()
    long_seconds, long_peak = served(network, 3)
    sheet.show("ten times the samples: time", long_seconds / seconds, "x", most=11)
    sheet.show("ten times the samples: memory", long_peak / peak, "x", most=1.05)

    seconds = medians({"plain": variant(network, "plain", lambda other: None),
                       "key": variant(network, "key", Network.secure)}, 5)
    sheet.show("ten times the samples: with a key / plain", seconds["key"] / seconds["plain"])

    for k, node in enumerate(network.nodes):
        node["input"].update(path=network.fifo(f"{k}.fifo"), format="f32")
    network.settings["live"] = True
    sheet.show("idle in a run whose inputs are silent", 100 * idle_share(network), "%", most=0.5)
