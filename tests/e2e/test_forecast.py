"""What `dasfctl check` says of a budget, a tolerance and bit rates, against what runs then send."""
import json
import re

import pytest
import yaml

from harness import DASFCTL, run, total
from recordings import small_wiener

SAMPLES, RATE = 60_000, 500


def budgeted(network, samples=SAMPLES, **settings):
    small_wiener(network, samples, [8] * 4, rate=RATE, memory=20)
    del network.settings["batch"]
    network.settings.update(settings)
    network.write_to("out.npy", "n2", if_exists="overwrite")


@pytest.mark.parametrize("links", [None, [(0, 1), (1, 2), (2, 3)]], ids=["mesh", "line"])
@pytest.mark.parametrize("settings", [
    {"budget": 0.15}, {"budget": 0.12, "batch": 100}, {"budget": 0.3, "batch": 2000, "reuse": 8}],
    ids=str)
def test_forecast_of_a_budget_is_what_each_node_sends(network, settings, links):
    budgeted(network, **settings)
    if links:
        network.link(links)
    forecast, result = network.json("check"), network.local()
    batches = SAMPLES / forecast["batch"]
    assert total(forecast, "batch_bytes_sent") <= settings["budget"] * 4 * 32 * forecast["batch"]
    # What a relay's sum costs depends on the signals more than a single node's does.
    error = 0.4 if links else 0.25
    assert forecast["batch_iterations"] * batches == pytest.approx(result["iteration"],
                                                                   rel=2 * error)
    for expected, node in zip(forecast["nodes"], result["nodes"]):
        assert node["bits_per_second"] == pytest.approx(8 * node["bytes_sent"] * RATE / SAMPLES,
                                                        rel=0.01)
        assert expected["bits_per_second"] == pytest.approx(node["bits_per_second"], rel=error)
    busiest = max(result["nodes"], key=lambda node: node["bytes_sent"])
    assert result["busiest_node"] == busiest["name"]
    assert result["busiest_bits_per_second"] == busiest["bits_per_second"]


def test_check_tells_in_words_what_the_budget_chose(network):
    budgeted(network, budget=0.15)
    shown, trace = network.ctl("check").stdout, network.traced()[1]
    batch, seconds = re.search(r"batch +(\d+) samples, or ([\d.]+) s\n", shown).groups()
    assert trace[-1]["batch"] == pytest.approx(SAMPLES // int(batch) - 1, abs=2)
    assert float(seconds) == pytest.approx(int(batch) / RATE, rel=0.01)
    for pattern in (r"keeps \d+ rows, and sends about \d+", "anchor +on", "from every batch",
                    "estimated:", r"busiest node, .* [\d.]+ kbit/s"):
        assert re.search(pattern, shown)
    assert "at most" not in shown
    assert re.search(r'busiest node is "n\d", with [\d.]+ kbit/s', network.ctl("local").stdout)


def test_a_budget_is_planned_for_a_pipe_only_if_its_channels_are_given(network):
    budgeted(network, budget=0.15)
    batch = network.json("check")["batch"]
    network.nodes[3]["input"] = {"path": network.fifo("sensor.csv")}
    assert network.json("check")["batch"] is None
    assert "give each of those its `channels`" in network.ctl("check").stdout
    network.nodes[3]["input"]["channels"] = ["1-8"]
    assert network.json("check")["batch"] == batch


@pytest.mark.parametrize("command", ["check", "local"])
def test_input_shorter_than_the_chosen_batch_is_refused(network, command):
    budgeted(network, 100, budget=0.1)
    assert re.search(r"less than the batch of \d+ that run.budget chose", network.refusal(command))


def test_check_warns_of_a_budget_that_pays_for_no_iteration(network):
    budgeted(network, 10_000, budget=0.1, batch=100, sketch=4000)
    assert "too little for an iteration" in network.json("check")["warnings"][0]
    assert network.local()["iteration"] <= 1  # the first is always made


@pytest.mark.parametrize("directions", [1, 3])
def test_forecast_counts_the_tolerance(network, directions):
    small_wiener(network, 2000, [8] * 4, batch="all", reuse=5000, tolerance=1e-4,
                 directions=directions)
    forecast, sent = network.json("check"), total(network.local(), "bytes_sent")
    assert sent / 3 < total(forecast, "batch_bytes_likely") < 3 * sent
    assert total(forecast, "batch_bytes_sent") > 30 * sent  # the bound, for all of `reuse`
    assert "likely" in forecast["warnings"][0] and "run.budget" in forecast["warnings"][0]


def test_a_large_reuse_is_no_cause_for_a_warning_if_the_tolerance_ends_it(network):
    small_wiener(network, 4000, [60] * 2, batch="all", reuse=5000, tolerance=1e-2)
    result = network.local()
    assert total(result, "bytes_sent") < total(result, "bytes_raw")
    assert network.json("check")["warnings"] == []


def test_check_names_every_file_of_a_list(network):
    y = small_wiener(network, sizes=[3])[0]
    paths = ["y1.f64", network.raw("later", y)["path"]]
    network.nodes[0]["input"]["path"] = paths
    network.nodes[0]["reference"]["path"] = ["d.f64"] * 2
    listed = network.json("check")["nodes"][0]["input"]["paths"]
    assert listed == [str(network.folder / path) for path in paths]
    assert "later.f64" in network.ctl("check").stdout


def test_the_configurations_of_init_keep_their_budgets(tmp_path, data):
    drafted = [run(DASFCTL, "init", data / name).stdout
               for name in ("eeg/S001R03.edf", "audio/array16.wav")]
    for text in drafted:
        (tmp_path / "network.yaml").write_text(text)
        result = json.loads(run(DASFCTL, "local", "-c", tmp_path / "network.yaml", "--json").stdout)
        budget = yaml.safe_load(text)["run"]["budget"]
        assert budget <= 0.5 and result["iteration"] > 20
        assert total(result, "bytes_sent") <= budget * total(result, "bytes_raw")
