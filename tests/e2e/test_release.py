"""This build beside the real programs of the last release: the same results from the same files,
and a plain reason where the two meet on a network."""
import itertools
import json
import re
import shutil

import numpy as np
import pytest

import release
from harness import (BUILD, FULL, TIME_LIMIT, ROOT, assert_result_holds, filter_of, run,
                     states_of, wait_until)
from recordings import DATA, mixture, small_wiener, two_conditions

# Bits are compared, and only the same compiler and options are sure to give the same bits.
pytestmark = pytest.mark.optimised

EXAMPLES = ["cca", "csp", "eeg-lasso", "eeg-stream", "ica", "lcmv", "max-snr", "mcca", "pca",
            "qcqp", "rtls", "sparse-recovery", "trace-ratio", "wiener"]
# `ica` sums in another order than the release, and `csp` and `max-snr` reach the same minimum under
# their penalty by another method. Signals travel in single precision, so the least difference in a
# filter can change them by a unit of that precision, and the results by as much.
ROUNDING = {"ica": 1e-6, "csp": 1e-6, "max-snr": 1e-12}


@pytest.fixture(scope="session")
def released():
    return release.prepare()


@pytest.fixture
def builds(released):
    """The folder of each version's programs."""
    return {"old": released[1], "new": BUILD}


def assert_same_run(network, builds, output, prepare=lambda: None, tolerance=0):
    """Runs the network with each version. Returns the result. With a tolerance, the output must be
    of raw doubles."""
    results, written = {}, {}
    for version, build in builds.items():
        prepare()
        network.build = build
        results[version], written[version] = network.local(), output.read_bytes()
        output.unlink()
    assert filter_of(results["old"]).any() and len(written["old"]) > 100
    assert_result_holds(results["new"], results["old"], tolerance)
    if tolerance:
        np.testing.assert_allclose(*map(np.frombuffer, written.values()), rtol=0, atol=tolerance)
    else:
        assert written["new"] == written["old"]
    return results["new"]


def test_list_of_examples_is_that_of_the_release(released):
    assert sorted(path.stem for path in (released[0] / "config").glob("*.yaml")) == EXAMPLES


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_of_the_release_gives_the_same_filter_and_output(network, released, builds, name,
                                                                 request):
    examples = released[0] / "config"
    text = (examples / f"{name}.yaml").read_text()
    if "shared/data" in text:
        request.getfixturevalue("data")
    (network.folder / "signals").symlink_to(examples / "signals")
    network.load(text.replace("../../shared/data", str(DATA.resolve())))
    # The examples write no output. Raw doubles show every bit of one.
    output = network.write_to("out.f64", network.nodes[-1]["name"])
    assert_same_run(network, builds, output, tolerance=ROUNDING.get(name, 0))


def labels_with_memory(network):
    y, v = two_conditions(1, 2000, 9)
    classes = np.arange(2000) // 70 % 2 + 1
    network.spread(np.where(classes[:, None] == 2, v, y), [3, 3, 3])
    network.nodes[1]["labels"] = network.raw("labels", classes)
    network.problem.update(kind="csp", outputs=2)
    network.settings.update(rate=100, batch=200, memory=8)
    return network.write_to("out.f64")


def missing_values(network):
    """Without `highpass`, for the release learns from the rows in which that rings after a hole.
    No node has holes in two streams, for the release counts those of only one."""
    y, d = mixture(1, 1230, 9)
    y[[5, 310, 311, 900], [3, 4, 4, 8]] = d[640] = np.nan
    network.spread(y, [3, 3, 3], d).settings.update(batch=100, rate=100)
    return network.write_to("out.csv")


def links_with_a_residual(network):
    small_wiener(network, sizes=(2, 3, 2, 3), reuse=2)
    network.link([(0, 1), (1, 2), (2, 3)]).penalise("l1", 0.05)
    return network.write_to("out.f64", "n4", signal="residual")


def keep(network):
    small_wiener(network, 3000)
    network.problem["penalty"] = {"kind": "channel", "keep": 3}
    return network.write_to("out.f32")


def directions_to_npy(network):
    small_wiener(network, sizes=(6, 6, 6), outputs=2, directions=2, precision="f64")
    return network.write_to("out.npy", "n2")


def taps_to_wav(network):
    small_wiener(network, 650, rate=8000)
    network.problem["taps"] = 3
    return network.write_to("out.wav", "n3")


@pytest.mark.parametrize("make", [labels_with_memory, missing_values, links_with_a_residual, keep,
                                  directions_to_npy, taps_to_wav])
def test_what_the_examples_lack_gives_the_same_filter_and_output(network, builds, make):
    assert_same_run(network, builds, make(network))


def test_checkpoints_of_the_release_resume_as_they_do_there(network, builds):
    small_wiener(network)
    for node in network.nodes:
        node["state_dir"] = "state"
    state, saved = network.folder / "state", network.folder / "saved"
    network.build = builds["old"]
    from_scratch = network.local()
    state.rename(saved)
    resumed = assert_same_run(network, builds, network.write_to("out.f64"),
                              lambda: shutil.copytree(saved, state, dirs_exist_ok=True))
    assert resumed["warnings"] == []
    assert not np.array_equal(filter_of(resumed), filter_of(from_scratch))


def test_trace_of_the_release_gives_the_same_report(network, builds):
    small_wiener(network)
    network.build = builds["old"]
    _, trace = network.traced()
    shown = {}
    for version, build in builds.items():
        run(build / "dasfctl", "report", "trace.jsonl", "-o", f"{version}.html", cwd=network.folder)
        page = (network.folder / f"{version}.html").read_text()
        shown[version] = json.loads(re.search(r'application/json"[^>]*>(.*?)</script>', page,
                                              re.S)[1])
    assert len(trace) == 6 and [node["name"] for node in shown["new"]["nodes"]] == [
        "n1", "n2", "n3"]
    assert_result_holds(shown["new"], shown["old"])


# Where the versions meet. Each side must name the other's version, and its own.

OTHER = {"old": "new", "new": "old"}
with_and_without_a_key = pytest.mark.parametrize("secured", [False, True], ids=["plain", "key"])


def mismatch_seen_by(side):
    header = (ROOT / "common" / "wire" / "frame.h").read_text()
    versions = {"old": release.PROTOCOL_VERSION,
                "new": int(re.search(r"#define PROTOCOL_VERSION (\d+)", header)[1])}
    assert versions["new"] > versions["old"], "PROTOCOL_VERSION is still that of the release"
    return f"it speaks version {versions[OTHER[side]]} of the protocol, not {versions[side]}"


def launch(network, builds, sides, secured=False):
    """Starts each node's daemon from the version that `sides` gives it."""
    if secured:
        network.secure()
    for node, side in zip(network.nodes, sides, strict=True):
        network.build = builds[side]
        network.launch(node["name"])
    network.await_listening()


# The versions of two daemons, and of a dasfctl that cannot get past the first or reach the second.
MEETINGS = {"old dasfctl, new daemons": (["new", "new"], "old"),
            "new dasfctl, old daemons": (["old", "old"], "new"),
            "old daemon, new peer": (["old", "new"], "old")}


def meet(network, builds, meeting, secured):
    """Sets a meeting up. Returns what its dasfctl must say."""
    daemons, dasfctl = MEETINGS[meeting]
    expected = mismatch_seen_by(dasfctl)
    small_wiener(network, sizes=(3, 3), timeout=60)
    launch(network, builds, daemons, secured)
    network.build = builds[dasfctl]
    return expected


@with_and_without_a_key
@pytest.mark.parametrize("meeting", ["old dasfctl, new daemons", "new dasfctl, old daemons"])
def test_status_names_the_version_of_a_daemon(network, builds, meeting, secured):
    expected = meet(network, builds, meeting, secured)
    assert expected in network.refusal("status", status=1)


def test_node_that_is_down_does_not_hide_the_version_of_the_next(network, builds):
    expected = meet(network, builds, "new dasfctl, old daemons", secured=False)
    network.kill("n1")
    refusal = network.refusal("status", status=1)
    assert expected in refusal and "is dasfd running" not in refusal


@with_and_without_a_key
def test_old_daemon_names_the_version_of_a_new_peer(network, builds, secured):
    expected = meet(network, builds, "old daemon, new peer", secured)
    peer = network.json("status")["nodes"][1]
    assert peer["state"] == "down" and expected in peer["reason"]


def test_start_names_the_version_and_a_new_daemon_logs_it_once(new_network, builds):
    """Each `start` dials again and again for ten seconds, so they all run side by side. The
    release's daemon logs nothing of a greeting that it refuses."""
    cases = []
    for meeting, secured in itertools.product(MEETINGS, (False, True)):
        network = new_network()
        expected = meet(network, builds, meeting, secured)
        cases.append((meeting, network, expected, network.background("start")))
    for meeting, network, expected, start in cases:
        assert expected in start.communicate(timeout=TIME_LIMIT)[1], meeting
        assert start.returncode != 0, meeting
        if MEETINGS[meeting][0][1] == "new":
            assert network.log("n2").count(mismatch_seen_by("new")) == 1, meeting


@with_and_without_a_key
def test_new_daemon_names_the_version_of_an_old_peer(network, builds, secured):
    expected = mismatch_seen_by("new")
    small_wiener(network, sizes=(3, 3), timeout=60)
    launch(network, builds, ["new", "old"], secured)
    network.build = builds["new"]
    for _ in range(3):
        peer = network.json("status")["nodes"][1]
        assert peer["state"] == "down" and expected in peer["reason"]
    assert f'node "n2" cannot take part: {expected}' in network.refusal("start")
    assert network.log("n1").count(f'node "n2" cannot take part: {expected}') == 1


@with_and_without_a_key
def test_old_daemon_far_along_a_line_is_named(network, builds, secured):
    expected = mismatch_seen_by("new")
    small_wiener(network, timeout=60)
    network.link([(0, 1), (1, 2)])
    launch(network, builds, ["new", "new", "old"], secured)
    network.build = builds["new"]
    assert expected in network.json("status")["nodes"][2]["reason"]
    assert f'node "n3" cannot take part: {expected}' in network.refusal("start")


@with_and_without_a_key
def test_run_that_waits_for_the_other_version_says_so_on_both_sides(network, builds, secured):
    expected = {side: mismatch_seen_by(side) for side in builds}
    small_wiener(network, sizes=(3, 3), autostart=True)
    launch(network, builds, ["new", "old"], secured)
    for side in builds:
        network.build = builds[side]
        status = network.await_status(lambda status: expected[side] in (status["reason"] or ""))
        assert status["state"] == "waiting" and states_of(status).count("down") == 1
    wait_until(lambda: expected["new"] in network.log("n1"))


def test_binary_recordings_give_the_same_samples(new_network, builds, data):
    paths = [path for path in sorted(data.glob("*/*")) if path.suffix in (".wav", ".edf", ".bdf")]
    assert paths
    for path in paths:
        # The recordings in each of these two folders are all stored alike.
        if not FULL and path.parent.name in ("eeg", "speech") and path.stem[-2:] != "03":
            continue
        network = new_network()
        lone = "rates" in path.name or "records" in path.name  # each channel has its own rate
        stream = {"path": str(path), **({"channels": [1]} if lone else {})}
        if "edfplus140" in path.name or "biosemi73" in path.name or path.parent.name == "eeg":
            stream["channels"] = ["1-64"]
        flat = network.raw("flat", np.zeros(2_000_000 if FULL else 100_000))
        network.add(input=flat, reference=stream)
        network.settings.update(batch=1000, precision="f64")
        output, written = network.write_to("out.f64", signal="residual"), []
        for network.build in builds.values():
            network.local()
            written.append(output.read_bytes())
            output.unlink()
        assert written[0] == written[1] and any(written[0]), path.name
        (network.folder / "flat.f64").unlink()
