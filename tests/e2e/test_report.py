"""dasfctl report, as a browser shows it."""
import json
import re

import numpy as np
import pytest

import oracles
from harness import DASFCTL, ROOT, run, total
from recordings import small_wiener
from viewers import browse

LINE = {"iteration": 1, "batch": 0, "updater": "front", "objective": 61.2, "filter": [[0.5], [0]]}
TABLE = "[...document.querySelectorAll('tr')].map(row => [...row.cells].map(c => c.textContent))"


def report(folder, trace, *options, **keys):
    (folder / "trace.jsonl").write_bytes(trace if isinstance(trace, bytes) else trace.encode())
    return run(DASFCTL, "report", "trace.jsonl", "-o", "page.html", *options, cwd=folder, **keys)


def data_of(folder):
    return json.loads(re.search('json">(.*)</script>', (folder / "page.html").read_text())[1])


def lines(*changes):
    return "".join(json.dumps({**LINE, **change}) + "\n" for change in changes)


@pytest.mark.optimised
def test_the_page_shows_the_run(network):
    y, d = small_wiener(network, batch="all", reuse=60)
    network.penalise("l1", 0.3)
    result, trace = network.traced()
    report(network.folder, (network.folder / "trace.jsonl").read_text())
    words, summary, table, pictures, loaded = browse(network.folder / "page.html", f"""[
        document.getElementById('result').textContent,
        [...document.querySelectorAll('dd')].map(each => each.textContent), {TABLE},
        document.querySelectorAll('svg').length, performance.getEntriesByType('resource')]""")
    best = oracles.lasso(y, d, 0.3)
    share = 100 * (1 - oracles.wiener_cost(y, d, best) / np.mean(d ** 2))
    assert words == f"wiener: the filter explains {share:.1f}% of the reference's variance"
    assert summary[:4] == ["60", f"{oracles.wiener_cost(y, d, best, 0.3):.6g}",
                           f"{np.count_nonzero(best)} of 9", "3"]
    assert float(summary[4][:-1]) == pytest.approx(
        100 * total(result, "bytes_sent") / total(result, "bytes_raw"), rel=0.05)
    for row, node, block in zip(table[1:], result["nodes"], best.reshape(3, 3)):
        used = [name for name, value in zip(node["channels"], block) if value]
        assert (row[0], row[-1]) == (node["name"], ", ".join(used) or "none")
    assert pictures == 7 and loaded == []


def test_a_long_trace_makes_a_small_page_that_keeps_a_short_outage(tmp_path):
    def line(i):
        nodes = [{"name": "a", "state": "down" if i == 7001 else "active", "rows": 2,
                  "bytes_sent": i, "bytes_raw": 10 * i}]
        return {"iteration": i, "objective": 99 if i == 4321 else 1 / i, "nodes": nodes}
    report(tmp_path, lines(*map(line, range(1, 20001))))
    data = data_of(tmp_path)
    assert (tmp_path / "page.html").stat().st_size < 100_000
    assert max(stretch[4] for stretch in data["stretches"]) == 99
    first, last = data["stretches"][data["nodes"][0]["states"].index("d")][:2]
    assert first <= 7001 <= last and data["stretches"][-1][:3:2] == [19969, 1 / 20000]


def test_taps_and_outputs_show_as_a_norm_for_each_channel(network):
    small_wiener(network, outputs=2)
    network.problem["taps"] = 3
    result, _ = network.traced()
    report(network.folder, (network.folder / "trace.jsonl").read_text())
    for shown, node in zip(data_of(network.folder)["nodes"], result["nodes"]):
        np.testing.assert_allclose([channel["last"] for channel in shown["channels"]],
                                   np.linalg.norm(np.reshape(node["filter"], (3, 6)), axis=1), 1e-6)


@pytest.mark.optimised
def test_a_stored_trace_without_nodes_opens(tmp_path):
    report(tmp_path, (ROOT / "tests" / "samples" / "v1" / "trace.jsonl").read_text())
    assert browse(tmp_path / "page.html", "document.querySelectorAll('svg').length") == 3


def test_a_trace_that_was_saved_again_or_cut_short_still_opens(tmp_path):
    text = "\ufeff" + lines({}, {"iteration": 2}).replace("\n", "\r\n\r\n") + '{"iteration": 3, "ba'
    assert "trace.jsonl:5: the last line is cut short" in report(tmp_path, text).stderr
    assert [stretch[1] for stretch in data_of(tmp_path)["stretches"]] == [1, 2]


@pytest.mark.parametrize("trace, message", [
    ("", "holds no iteration"),
    ("sample,out1\n", "trace.jsonl:1: this is not a line of JSON"),
    (lines({}) + "{\n" + lines({"iteration": 2}), "trace.jsonl:2: this is not a line of JSON"),
    ('{"state": "idle"}\n', "has `iteration`, `objective` and `filter`"),
    (lines({"version": 2}), "the trace has version 2"),
    (lines({}, {}), "trace.jsonl:2: iteration 1 comes after iteration 1"),
    (lines({"filter": [[1], ["x"]]}), "row 2 of `filter`"),
    (lines({"nodes": [{"name": 3}]}), "entry 1 of `nodes`"),
    (lines({}).encode("utf-16"), "UTF-16"),
    (lines({"values": [1, 2]}), "`values` must be a list with a number for each output"),
    (lines({"nodes": [{"name": "a", "state": "active", "rows": 2, "bytes_sent": 0, "bytes_raw": 0,
                       "patterns": [[1], ["x"]]}]}), "entry 1 of `nodes`"),
], ids=range(11))
def test_a_bad_trace_is_refused(tmp_path, trace, message):
    assert message in report(tmp_path, trace, status=2).stderr
    assert not (tmp_path / "page.html").exists()


def test_only_an_earlier_report_is_replaced_unasked(tmp_path):
    (tmp_path / "page.html").write_text("mine")
    assert "--overwrite" in report(tmp_path, lines({}), status=2).stderr
    assert (tmp_path / "page.html").read_text() == "mine"
    report(tmp_path, lines({}), "--overwrite")
    assert json.loads(report(tmp_path, lines({}), "--json").stdout)["page"] == "page.html"
    assert "the trace itself" in report(tmp_path, lines({}), "-o", "trace.jsonl", status=2).stderr
