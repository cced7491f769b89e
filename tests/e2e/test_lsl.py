"""Lab Streaming Layer, against pylsl. LSL multicasts, so whatever loads liblsl runs in a network
namespace that has nothing but loopback."""
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import hosts
from harness import ROOT, TIME_LIMIT, filter_of, read_output, states_of, wait_until

ORACLES = ROOT / "build" / "oracles"
LIBLSL = ORACLES / "pylsl" / "lib" / "liblsl.so"
RATE, PERIOD = 250, 50
WEIGHTS = np.arange(1, 9) / 8
NAMES = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"]
# The samples of each period that are in class 1 and in class 2.
LEFT, RIGHT = slice(0, 20), slice(25, 45)


def make_table():
    """Eight channels, and a ninth that is a sum of them. One period repeats with a random sign on
    each sample, so every batch has the same covariances, but no stretch of samples comes twice."""
    random = np.random.default_rng(3)
    period = random.standard_normal((PERIOD, 8))
    for rows in LEFT, RIGHT:
        period[rows] += 3 * random.standard_normal((20, 1)) * random.standard_normal(8)
    period = np.linalg.qr(period)[0] * PERIOD ** 0.5  # uncorrelated channels converge soonest
    table = np.tile(period, (1000, 1)) * random.choice([-1, 1], (1000 * PERIOD, 1))
    return np.column_stack([table, table @ WEIGHTS])


TABLE = make_table()


def markers(left="left", right="right", rest="rest"):
    return {"period": PERIOD, "at": {LEFT.start: left, LEFT.stop: rest, RIGHT.start: right,
                                     RIGHT.stop: rest}}


class Lab:
    """Calls the methods of lsl_lab.py, which runs in the network's namespace."""

    def __init__(self, network):
        self.process = subprocess.Popen(
            [*network.prefix, sys.executable, Path(__file__).with_name("lsl_lab.py")], text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": str(ORACLES)})
        np.save(network.folder / "table.npy", TABLE)
        self.begin(str(network.folder / "table.npy"), RATE)

    def __getattr__(self, method):
        def call(*arguments, **options):
            print(json.dumps([method, arguments, options]), file=self.process.stdin, flush=True)
            return json.loads(self.process.stdout.readline())
        return call

    def amplifier(self, k, columns=None, **options):
        columns = columns or [2 * k, 2 * k + 1]
        self.open(f"amp {k}'s", columns, [(NAMES + ["sum"])[c] for c in columns], **options)
        return {"lsl": f"amp {k}'s"}

    def await_output(self, name, expected, tolerance=1e-4):
        """Waits for a period of rows from now on, each of which is the expected one for the input
        sample that its time stamp is nearest to. Returns by how many samples the stamps are off."""
        since, good = self.now(), []

        def has_enough():
            chunk = self.pull(name) or {"rows": [], "samples": []}
            for row, sample in zip(chunk["rows"], chunk["samples"]):
                if sample >= since and abs(row[0] - expected[round(sample)]) < tolerance:
                    good.append(abs(sample - round(sample)))
                elif len(good) < PERIOD:
                    good.clear()
            return len(good) >= PERIOD
        wait_until(has_enough)
        return max(good)


@pytest.fixture
def isolated(network, monkeypatch):
    """The network, with all of its programs in a namespace of their own."""
    if not LIBLSL.exists():
        pytest.skip(f"pylsl is not in {ORACLES}")
    try:
        with ThreadPoolExecutor(1) as thread:
            namespace = thread.submit(hosts.make_loopback_host).result()
    except OSError as error:
        pytest.skip(f"LSL multicasts, and this machine gives no network namespaces: {error}")
    network.prefix = ["nsenter", f"--net=/proc/{os.getpid()}/fd/{namespace}"]
    network.settings.update(batch=PERIOD, live=True, precision="f64")
    monkeypatch.setenv("DASF_LIBLSL", str(LIBLSL))
    if b"__asan_init" in (network.build / "dasfd").read_bytes():
        # ASan looks for the C++ runtime only at the start, and aborts at liblsl's first exception.
        monkeypatch.setenv("LD_PRELOAD", "libstdc++.so.6")
    yield network
    os.close(namespace)


@pytest.fixture
def lab(isolated):
    lab = Lab(isolated)
    yield lab
    lab.process.kill()
    lab.process.communicate()


def start(network):
    network.config["output"] = {"node": "n1", "lsl": "fused"}
    network.settings["autostart"] = True
    network.launch()
    network.await_listening()


def await_warning(network, text):
    return wait_until(lambda: any(text in network.log(name) for name in network.daemons))


def await_class_filter(network, channels, first=LEFT, second=RIGHT):
    """Waits for the generalized eigenvector. A class that is off by one sample gives another."""
    y, v = TABLE[first, :channels], TABLE[second, :channels]
    best = scipy.linalg.eigh(y.T @ y / len(y), v.T @ v / len(v))[1][:, -1]

    def is_best(result):
        time.sleep(0.1)  # each look is a process
        x = filter_of(result).ravel()
        return x.shape == best.shape and min(abs(x - best).max(), abs(x + best).max()) < 1e-5
    result = network.await_filter(is_best)
    return result, best * np.sign(filter_of(result).ravel() @ best)


def with_own_clock(network, seconds):
    """A prefix that gives a daemon the monotonic clock of a host that booted at another time."""
    prefix = ["unshare", "--time", f"--monotonic={seconds}"]
    if subprocess.run([*prefix, "true"], capture_output=True).returncode != 0:
        return network.prefix
    return network.prefix + prefix


def test_four_outlets_and_markers_give_the_filter_and_an_inlet_gets_the_output(isolated, lab):
    network = isolated
    network.problem["kind"] = "max-snr"
    for k in range(4):
        network.add(input=lab.amplifier(k, source_id=f"serial {k}"))
        network.prefixes[f"n{k + 1}"] = with_own_clock(network, 1000 * (k + 1))
    cues = markers()
    cues["at"][LEFT.start + 5] = "key press"
    lab.open("cues", kind="string", markers=cues, lead=RATE // 2)
    network.nodes[1]["labels"] = {"lsl": "cues", "classes": ["left", "right"], "until": "rest"}
    start(network)
    result, best = await_class_filter(network, 8)
    assert [name for node in result["nodes"] for name in node["channels"]] == NAMES
    assert lab.await_output("fused", TABLE[:, :8] @ best) < 0.5
    assert lab.describe("fused") == {"rate": RATE, "labels": ["out1"]}

    # The daemon with the markers restarts, and then the outlet of the markers.
    network.kill("n2")
    network.launch("n2")
    network.await_status(lambda status: states_of(status) == ["active"] * 4)
    lab.close("cues")
    lab.open("cues", kind="string", markers=markers("right", "left"), lead=RATE // 2)
    lab.await_output("fused", TABLE[:, :8] @ await_class_filter(network, 8, RIGHT, LEFT)[1])
    assert "out of step" not in network.log("n2")


def add_wiener_nodes(network, lab, **options):
    """The reference is a weighted sum of all channels, so only nodes in step can reproduce it."""
    first = lab.amplifier(0, [0, 1, 2, 3, 8])
    network.add(input={**first, "channels": ["1-4"]}, reference={**first, "channels": ["sum"]})
    network.add(input=lab.amplifier(1, [4, 5, 6, 7], **options))


@pytest.mark.parametrize("source_id, columns, jitter",
                         [("serial", [4, 5, 6, 7], 1), ("", [7, 0, 6, 5, 4], 0)])
def test_outlet_that_restarts_rejoins_in_step_with_its_channels_by_name(isolated, lab, source_id,
                                                                        columns, jitter):
    network = isolated
    add_wiener_nodes(network, lab, source_id=source_id)
    start(network)
    lab.await_output("fused", TABLE[:, 8])
    lab.close("amp 1's")
    await_warning(network, "LSL stream \"amp 1's\" is not on the network")
    lab.amplifier(1, columns, source_id=source_id, jitter=jitter)
    lab.await_output("fused", TABLE[:, 8])
    assert filter_of(network.json("filter")).ravel() == pytest.approx(WEIGHTS, abs=1e-3)
    assert [node["reopenings"] for node in network.json("status")["nodes"]] == [0, 1]


def test_run_outlasts_all_of_its_outlets_and_a_later_run_publishes_again(isolated, lab):
    network = isolated
    add_wiener_nodes(network, lab)
    network.config["output"] = [{"node": "n1", "lsl": "fused"},
                                {"node": "n2", "lsl": "clean", "signal": "cleaned"}]
    network.launch()
    network.await_listening()
    network.ctl("start")
    lab.await_output("fused", TABLE[:, 8])
    wait_until(lambda: (lab.pull("clean") or {}).get("rows"))
    assert lab.describe("clean")["labels"] == NAMES[4:]
    lab.close("amp 0's")
    lab.close("amp 1's")
    await_warning(network, "is not on the network")
    lab.amplifier(0, [0, 1, 2, 3, 8])
    lab.amplifier(1, [4, 5, 6, 7])
    lab.await_output("fused", TABLE[:, 8])
    network.ctl("stop")
    network.ctl("start")
    lab.await_output("fused", TABLE[:, 8])


def test_wrong_outlet_is_never_taken_for_the_one_that_has_gone(isolated, lab):
    network = isolated
    add_wiener_nodes(network, lab, source_id="first")
    start(network)
    lab.await_output("fused", TABLE[:, 8])
    lab.open("amp 1's", [0, 1, 2, 3], NAMES[4:], key="twin", source_id="second")
    await_warning(network, "now has 2 outlets")
    lab.close("amp 1's")
    await_warning(network, "is another device")
    lab.amplifier(1, [4, 5, 6], source_id="first")
    await_warning(network, 'has come back without its channel "O2", so the node stays out')
    lab.close("amp 1's")
    lab.amplifier(1, [4, 5, 6, 7], source_id="first")
    lab.await_output("fused", TABLE[:, 8])


def test_streams_may_come_after_the_daemons_and_markers_on_a_node_of_their_own(isolated, lab):
    network = isolated
    network.problem["kind"] = "max-snr"
    network.add(input={"lsl": "Muse"})
    network.add(labels={"lsl": "codes", "classes": [769, 770]})
    lab.open("muse")
    start(network)
    await_warning(network, 'LSL stream "Muse" is not on the network (did you mean "muse"?)')
    lab.open("Muse", [0, 1, 2], unix=True)
    lab.open("codes", kind="int32", markers=markers(1, 2, 3), lead=RATE // 2)
    await_warning(network, 'has sent neither "769" nor "770", only')
    lab.close("codes")
    lab.open("codes", kind="int32", markers=markers(769, 770, 0), lead=RATE // 2)
    result, best = await_class_filter(network, 3)
    assert result["nodes"][0]["channels"] == ["1", "2", "3"]
    lab.await_output("fused", TABLE[:, :3] @ best)
    network.kill("n2")
    lab.close("codes")
    lab.open("codes", kind="float32", markers=markers(770, 769, 0), lead=RATE // 2)
    network.launch("n2")
    await_class_filter(network, 3, RIGHT, LEFT)


def test_output_goes_on_without_markers_and_late_ones_are_reported(isolated, lab):
    network = isolated
    network.problem["kind"] = "max-snr"
    network.add(input=lab.amplifier(0), labels={"lsl": "cues", "classes": ["left", "right"]})
    start(network)
    await_warning(network, 'LSL stream "cues" is not on the network')
    wait_until(lambda: (lab.pull("fused") or {}).get("rows"))
    lab.open("cues", kind="string", markers=markers(), lead=-2 * RATE)
    await_warning(network, "too late for the first rows of its class")
    assert states_of(network.json("status")) == ["active"]


def test_run_that_is_not_live_ends_with_its_outlet(isolated, lab):
    network = isolated
    network.settings["live"] = False
    add_wiener_nodes(network, lab)
    output = network.write_to("fused.csv", columns="time")
    network.save()
    local = network.background("local", "--json")
    wait_until(lambda: output.exists() and output.read_text().count("\n") > 12 * PERIOD)
    lab.close("amp 1's")
    printed, log = local.communicate(timeout=TIME_LIMIT)
    assert local.returncode == 0 and "INFO" not in log, log
    assert filter_of(json.loads(printed)).ravel() == pytest.approx(WEIGHTS, abs=1e-3)
    assert abs(read_output(output)[1][-1, 1] - time.time()) < TIME_LIMIT


def test_recording_is_published_in_real_time_once_an_inlet_is_there(isolated, lab):
    network = isolated
    network.settings.update(live=False, rate=RATE)
    network.spread(TABLE[:RATE * 2, :8], [4, 4], TABLE[:RATE * 2, 8])
    network.config["output"] = [{"node": "n1", "lsl": "fused"}, {"node": "n1", "path": "out.csv"}]
    network.save()
    local, rows, samples = network.background("local"), [], []

    def has_all():
        chunk = lab.pull("fused") or {"rows": [], "samples": []}
        rows.extend(chunk["rows"])
        samples.extend(chunk["samples"])
        return len(rows) >= RATE * 2
    wait_until(has_all)
    assert local.wait(TIME_LIMIT) == 0
    assert np.array(rows) == pytest.approx(read_output(network.folder / "out.csv")[1])
    assert np.median(np.diff(samples)) == pytest.approx(1)


def test_stream_that_cannot_be_an_input_is_refused_with_the_reason(isolated, lab):
    network = isolated
    lab.open("cues", kind="string", markers=markers())
    lab.open("beats", rate=0)
    lab.open("twins", key="a")
    lab.open("twins", key="b")
    lab.amplifier(0)
    network.problem["kind"] = "pca"
    network.add()
    for stream, reason in [({"lsl": "cues"}, "holds strings, so it is no signal"),
                           ({"lsl": "beats"}, "has no regular rate"),
                           ({"lsl": "twins"}, "has 2 outlets"),
                           ({"lsl": "amp 0's", "channels": ["Fp3"]}, 'no channel "Fp3"')]:
        network.nodes[0]["input"] = stream
        assert reason in network.refusal()


def test_check_needs_no_outlet(isolated):
    isolated.problem["kind"] = "max-snr"
    isolated.add(input={"lsl": "EEG"}, labels={"lsl": "cues", "classes": ["a", "b"]})
    isolated.config["output"] = {"node": "n1", "lsl": "fused"}
    result = isolated.json("check")
    assert result["warnings"] == [] and result["nodes"][0]["input"]["format"] == "lsl"
    assert result["outputs"][0]["format"] == "lsl"


def test_missing_liblsl_is_explained(network, monkeypatch):
    monkeypatch.setenv("DASF_LIBLSL", str(network.folder / "absent.so"))
    network.problem["kind"], network.settings["batch"] = "pca", PERIOD
    network.add(input={"lsl": "EEG"})
    assert "pip install pylsl" in network.json("check")["warnings"][0]
    message = network.refusal()
    assert "absent.so" in message and "pip install pylsl" in message and "DASF_LIBLSL" in message


@pytest.mark.parametrize("stream, output, reason", [
    ({"path": "a.csv"}, {}, "input takes `path` or `lsl`, not both"),
    ({"time": "t"}, {}, "input.time goes with `path`"),
    ({}, {"path": "a.csv"}, "output takes `path` or `lsl`, not both"),
    ({}, {"columns": "time"}, "output.columns goes with `path`"),
    ({}, {"lsl": "EEG"}, 'the LSL stream "EEG" is named already')])
def test_keys_that_do_not_go_with_lsl_are_refused(network, monkeypatch, stream, output, reason):
    monkeypatch.setenv("DASF_LIBLSL", str(network.folder / "absent.so"))
    network.problem["kind"], network.settings["batch"] = "pca", PERIOD
    network.add(input={"lsl": "EEG", **stream})
    network.config["output"] = {"node": "n1", "lsl": "fused", **output}
    assert reason in network.refusal("check")
