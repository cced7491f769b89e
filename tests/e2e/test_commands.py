"""What dasfctl prints, for people and for scripts."""
import json
import os
import pty

import numpy as np
import pytest

import oracles
from harness import (DASFCTL, DASFD, ROOT, assert_result_holds, filter_of, read_output, read_trace,
                     run, total)
from recordings import small_wiener, two_conditions

STORED = ROOT / "tests" / "samples" / "v1"


def test_demo_finds_the_centralised_channels_on_little_traffic(tmp_path):
    result = json.loads(run(DASFCTL, "demo", "--keep", tmp_path / "kept", "--json").stdout)

    def load(name):
        return np.loadtxt(tmp_path / "kept" / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2)

    y = np.hstack([load(node["name"]) for node in result["nodes"]])
    best = oracles.lasso(y, load("reference"), result["weight"])
    assert np.array_equal(filter_of(result) != 0, best != 0)
    assert result["central_error"] == pytest.approx(oracles.error(filter_of(result), best), 1e-4)
    assert total(result, "bytes_sent") < 0.1 * total(result, "bytes_raw")
    again = json.loads(run(DASFCTL, "local", "--json", env={
        **os.environ, "DASF_CONFIG": str(tmp_path / "kept" / "network.yaml")}).stdout)
    assert np.array_equal(filter_of(again), filter_of(result))


def test_demo_reports_channels_distance_and_traffic_and_cleans_up(tmp_path):
    shown = run(DASFCTL, "demo", env={**os.environ, "TMPDIR": str(tmp_path)}).stdout
    assert all(words in shown for words in ("6 of 60 channels kept", "distance", "traffic"))
    assert max(map(len, shown.splitlines())) <= 80 and not list(tmp_path.iterdir())


def test_trace_has_a_line_for_each_iteration(network):
    y, d = small_wiener(network, precision="f64")
    result, trace = network.traced()
    assert [(line["iteration"], line["batch"], line["updater"]) for line in trace] == [
        (i + 1, i, f"n{i % 3 + 1}") for i in range(6)]
    for i, line in enumerate(trace):
        rows = slice(100 * i, 100 * i + 100)
        assert line["objective"] == pytest.approx(
            oracles.wiener_cost(y[rows], d[rows], np.array(line["filter"])), rel=1e-10)
    assert np.array_equal(trace[-1]["filter"], filter_of(result))
    assert total(network.local(), "bytes_sent") < total(result, "bytes_sent")


def test_the_text_leads_with_the_quality_in_words(network):
    y, d = small_wiener(network, batch="all", reuse=60)
    share = 100 * (1 - np.sum((d - y @ oracles.least_squares(y, d)) ** 2) / np.sum(d ** 2))
    first, second = network.ctl("local").stdout.splitlines()[:2]
    assert first == f"finished: the filter explains {share:.1f}% of the reference's variance"
    assert second.startswith("after iteration 60: objective ")


def test_a_nearly_perfect_quality_is_not_rounded_to_perfect(network):
    y, noise = np.hsplit(np.linalg.qr(np.random.default_rng(1).normal(size=(200, 3)))[0], [2])
    network.spread(y, [1, 1], y[:, :1] * 9997 ** 0.5 + noise * 3 ** 0.5)
    network.settings.update(batch="all", reuse=4)
    assert "explains 99.97% of" in network.ctl("local").stdout


def test_sorted_outputs_show_their_values_in_the_text_and_the_trace(network):
    y = two_conditions(1, 600, 9)[0]
    network.spread(y, [3, 3, 3]).settings.update(batch="all", reuse=90)
    network.problem.update(kind="pca", outputs=2, sorted=True)
    powers = np.linalg.eigvalsh(y.T @ y / len(y))[::-1]
    shares = 100 * powers / powers.sum()
    shown = network.ctl("local", "--trace", network.folder / "trace.jsonl").stdout.splitlines()
    assert shown[1] == "variance by output: " + ", ".join(
        f"{powers[q]:.4g} ({shares[q]:.1f}%)" for q in range(2))
    first, *_, last = trace = read_trace(network.folder / "trace.jsonl")
    assert (first["kind"], first["version"]) == ("pca", 1) and "kind" not in last
    assert last["values"] == pytest.approx(powers[:2], rel=1e-5)
    assert last["quality"] == {"name": "variance explained", "unit": "%",
                               "value": pytest.approx(shares[:2].sum(), rel=1e-5)}
    # The pattern of a principal component is its own filter.
    patterns = [line["nodes"][k]["patterns"] for k, line in enumerate(trace[-3:])]
    np.testing.assert_allclose(np.vstack(patterns), last["filter"], atol=1e-4)


def test_the_filter_and_the_trace_tell_the_runs_settings_and_not_the_asking_files(network):
    small_wiener(network, rate=100, highpass=2)
    network.launch()
    network.await_listening()
    watcher = network.background("watch", "--trace", network.folder / "trace.jsonl")
    assert "waiting for a run" in watcher.stderr.readline()
    network.problem["kind"] = "pca"
    network.settings.update(bandpass=[5, 20], lowpass=30, notch=[25, 40])
    network.ctl("start")
    assert "the run has finished: the filter explains" in watcher.communicate()[1]
    assert read_trace(network.folder / "trace.jsonl")[0]["kind"] == "pca"
    network.load(network.folder.joinpath("n1.yaml").read_text())
    result = network.json("filter")
    assert (result["version"], result["kind"], result["rate"]) == (1, "pca", 100)
    assert result["prefilters"] == {"highpass": 2, "bandpass": [5, 20], "lowpass": 30,
                                    "notch": [25, 40]}
    assert "prefilters" not in network.json("status")


def test_a_run_that_only_applies_a_filter_says_so(network):
    small_wiener(network)
    (network.folder / "filter.json").write_text(network.ctl("local", "--json").stdout)
    network.config["filter_file"], network.settings["learn"] = "filter.json", False
    network.write_to("out.csv")
    done = network.ctl("local", "--trace", network.folder / "trace.jsonl")
    assert done.stdout.startswith("finished: the frozen filter was applied to 600 samples\n\n")
    assert "nothing was written to" in done.stderr and len(done.stderr.splitlines()) == 1


def test_local_prints_the_coefficients_as_csv(network):
    y, d = small_wiener(network, batch="all", reuse=60, precision="f64")
    header, *rows = network.ctl("local", "--csv").stdout.splitlines()
    assert header == "node,channel,out1"
    np.testing.assert_allclose([[float(row.split(",")[2])] for row in rows],
                               oracles.least_squares(y, d), atol=1e-6)
    network.write_to("-")
    assert "--csv both want stdout" in network.ctl("local", "--csv", status=2).stderr


def test_trace_does_not_replace_another_kind_of_file(network):
    small_wiener(network)
    assert "not a trace" in network.ctl("local", "--trace", network.path, status=2).stderr


def test_error_under_json_is_one_json_value(network):
    assert "run.batch is missing" in network.json("check", status=2)["error"]


def test_long_work_shows_progress_on_a_terminal(network):
    small_wiener(network, batch="all", reuse=10 ** 9)
    network.save()
    screen, terminal = pty.openpty()
    network.background("local", stderr=terminal)
    os.close(terminal)
    shown = b""
    while b"iteration" not in shown:
        shown += os.read(screen, 4096)
    os.close(screen)
    assert b"\r" in shown and b"% of the reference's variance, iteration" in shown


@pytest.mark.parametrize("program", [DASFCTL, DASFD])
def test_help_and_version(program):
    assert run(program, "--help").stdout.startswith("Usage:")
    assert run(program, "--version").stdout.split()[0] == os.path.basename(program)
    assert "--help" in run(program, *["status"][:program == DASFCTL], "--bogus", status=2).stderr


def test_mistyped_command_gets_a_suggestion():
    assert 'did you mean "status"' in run(DASFCTL, "stauts", status=2).stderr


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda p: p.name)
def test_example_runs_to_a_stationary_filter(path, request):
    if "shared/data" in path.read_text():
        request.getfixturevalue("data")
    assert json.loads(run(DASFCTL, "check", "-c", path, "--json").stdout)["valid"]
    result = json.loads(run(DASFCTL, "local", "-c", path, "--json").stdout)
    assert result["warnings"] == [] and filter_of(result).any()
    assert result["stationarity"] <= 1e-5 or "batch: all" not in path.read_text()


def test_stored_files_of_version_1_keep_their_meaning(tmp_path):
    """tests/samples/v1 holds a configuration, and the trace and output that it gave."""
    for name in ("network.yaml", "input.csv"):
        (tmp_path / name).write_bytes((STORED / name).read_bytes())
    run(DASFCTL, "local", "-c", "network.yaml", "--trace", "trace.jsonl", cwd=tmp_path)
    for old, new in zip(read_trace(STORED / "trace.jsonl"), read_trace(tmp_path / "trace.jsonl"),
                        strict=True):
        assert np.allclose(old.pop("filter"), new["filter"], atol=1e-9)
        assert old == pytest.approx({key: new[key] for key in old}, abs=1e-9)
    old, new = (np.genfromtxt(folder / "output.csv", delimiter=",", names=True)
                for folder in (STORED, tmp_path))
    assert old.dtype == new.dtype and np.allclose(old.tolist(), new.tolist(), atol=1e-9)


def run_stored_network(folder, output_format="csv"):
    """Runs the network of tests/samples/v1 in another folder. Returns its result."""
    text = (STORED / "network.yaml").read_text().replace(
        "output.csv, format: csv", f"output.{output_format}, format: {output_format}")
    (folder / "network.yaml").write_text(text)
    (folder / "input.csv").write_bytes((STORED / "input.csv").read_bytes())
    return json.loads(run(DASFCTL, "local", "-c", "network.yaml", "--json", cwd=folder).stdout)


@pytest.mark.parametrize("output_format, number", [("wav", "<f4"), ("npy", "<f8")])
def test_stored_outputs_of_version_1_are_still_written_alike(tmp_path, output_format, number):
    """Every byte before the samples is the same. The last bits of a sample depend on the processor,
    so those are compared only in test_release.py, where both versions run on one."""
    run_stored_network(tmp_path, output_format)
    old, new = ((folder / f"output.{output_format}").read_bytes() for folder in (STORED, tmp_path))
    rows = read_output(STORED / "output.csv")[1].ravel()
    header = len(old) - len(rows) * np.dtype(number).itemsize
    assert len(new) == len(old) and new[:header] == old[:header]
    old, new = (np.frombuffer(data, number, offset=header) for data in (old, new))
    assert np.allclose(old, rows, rtol=0, atol=1e-6)
    assert np.allclose(new, old, rtol=0, atol=1e-6 if output_format == "wav" else 1e-9)


def test_stored_result_of_version_1_keeps_its_keys_and_their_values(tmp_path):
    assert_result_holds(run_stored_network(tmp_path),
                        json.loads((STORED / "filter.json").read_text()), tolerance=1e-9)
