"""Names stay plain text wherever they are shown."""
import csv
import io

import numpy as np
import pytest

from harness import DASFCTL, run
from recordings import mixture
from viewers import Terminal, browse, scrape

NODES = ["</script><script>alert(1)</script>", '=1+1 "a" \\ \'b\' %s']
CHANNELS = ["<img src=x onerror=alert(2)>", '=HYPERLINK("x")', "\033[31mred\033]0;t\a", "脳波\x9b2J"]
SHOWN = [*CHANNELS[:2], "?[31mred?]0;t?", "脳波??2J"]


@pytest.fixture
def finished(network):
    y, d = mixture(1, 200, 4)
    with open(network.folder / "in.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([CHANNELS + ["d"], *np.c_[y, d]])
    for k, name in enumerate(NODES):
        network.add(name=name, input={"path": "in.csv", "channels": [2 * k + 1, 2 * k + 2]},
                    metrics=f"{network.host}:{9400 + k}")
    network.nodes[0]["reference"] = {"path": "in.csv", "channels": ["d"]}
    network.settings["batch"] = 50
    network.launch()
    network.ctl("start")
    network.ctl("wait")
    return network


def test_in_json_csv_and_metrics(finished):
    nodes = finished.json("filter")["nodes"]
    assert [node["name"] for node in nodes] == NODES
    assert nodes[0]["channels"] + nodes[1]["channels"] == SHOWN
    rows = list(csv.reader(io.StringIO(finished.ctl("filter", "--csv").stdout)))[1:]
    assert [row[:2] for row in rows] == [[NODES[0], SHOWN[0]], [NODES[0], "'" + SHOWN[1]],
                                         ["'" + NODES[1], SHOWN[2]], ["'" + NODES[1], SHOWN[3]]]
    assert any(r'channel="=HYPERLINK(\"x\")"' in name for name in scrape(f"{finished.host}:9400"))
    assert r'''dasf_samples_total{node="=1+1 \"a\" \\ 'b' %s"}''' in scrape(f"{finished.host}:9401")


def test_in_the_terminal(finished):
    for command in ("check", "filter"):
        done = finished.ctl(command)
        assert SHOWN[2] in done.stdout and "\033" not in done.stdout + done.stderr
    terminal = Terminal(finished.folder, [DASFCTL, "watch", "-c", finished.path], NO_COLOR=1)
    try:
        screen = " ".join(terminal.await_text("exit status 0").split())
        assert ", ".join(SHOWN) in screen and NODES[0][:17] + "…" in screen, screen
        assert "\033" not in terminal.screen("-e")
    finally:
        terminal.close()


@pytest.mark.optimised
def test_in_the_page(finished):
    finished.traced()
    trace = (finished.folder / "trace.jsonl").rename(finished.folder / "<b>.jsonl")
    run(DASFCTL, "report", trace, "-o", finished.folder / "page.html")
    cells, strays = browse(finished.folder / "page.html", """[
        [...document.querySelectorAll('td:first-child, td:last-child')].map(c => c.textContent),
        document.querySelectorAll('img, b, script').length]""")
    assert cells == [NODES[0], ", ".join(SHOWN[:2]), NODES[1], ", ".join(SHOWN[2:])]
    assert strays == 3  # the data, the page's own script, and the probe


def test_an_escape_in_a_nodes_name_is_refused(network):
    network.add(name="\033[2J", input={"path": "in.csv"})
    network.settings["batch"] = 50
    message = network.refusal("check")
    assert "printable" in message and "\033" not in message
