"""A configuration means what it means to PyYAML, which writes each one out again in plain form."""
import json

import numpy as np
import pytest
import yaml

from harness import DASFCTL, filter_of, run

SAMPLES = np.random.default_rng(3).integers(-900, 900, size=(2000, 3))
SAMPLES[1990, 0] = -9999


def result_of(folder, text, status=0):
    np.savetxt(folder / "2024_01", SAMPLES, "%d", ",", header="3,null,1_0", comments="")
    (folder / "network.yaml").write_text(text, encoding="utf-8")
    return run(DASFCTL, "local", "-c", folder / "network.yaml", "--json", status=status)


def configuration(settings="batch: all", stream="channels: [1, 2]", name="a"):
    return (f"problem: {{kind: pca}}\nrun: {{seed: 1, {settings}}}\nnodes:\n  - name: {name}\n"
            f"    input: {{path: '2024_01', header: true, {stream}}}\n")


MERGED = """\
problem: {kind: wiener}
run: {batch: all}
nodes:
  - name: a
    input: &a {path: '2024_01', header: true, channels: [1]}
  - name: b
    input: &b {path: '2024_01', header: true, channels: [2], missing: 5}
    reference: %s
"""
SPELLINGS = {
    "first of a list wins": MERGED % "{<<: [{channels: [3]}, *b, *a]}",
    "own key wins": MERGED % "{<<: [*a, *b], channels: [3]}",
    "merge in a merge": MERGED % "{<<: [{<<: [{channels: [3]}, *a]}, *b]}",
    "underscores": configuration("batch: 1_000, rate: 16_000.0, notch: [1_000], highpass: 1_0",
                                 "missing: -9_999"),
    "hexadecimal": configuration("batch: 0x3e8"),
    "text tag": configuration(stream="channels: [!!str 3, !!str null]", name="!!str null"),
    "number tags": configuration("batch: !!int '500', rate: !!float 1_00, live: !!bool 'no'",
                                 "channels: !!seq [!!int '3', 2], missing: !!null ''"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spelling_means_what_it_does_to_pyyaml(tmp_path, name):
    written, plain = (json.loads(result_of(tmp_path, text).stdout) for text in
                      (SPELLINGS[name], json.dumps(yaml.safe_load(SPELLINGS[name]))))
    assert filter_of(plain).any() and np.array_equal(filter_of(written), filter_of(plain))
    assert written["iteration"] == plain["iteration"]
    assert ([(node["name"], node["channels"]) for node in written["nodes"]]
            == [(node["name"], node["channels"]) for node in plain["nodes"]])


def test_names_keep_their_underscores(tmp_path):
    text = configuration(stream="channels: [1_0, 2]", name="1_2").replace("'", "")
    node = json.loads(result_of(tmp_path, text).stdout)["nodes"][0]
    assert (node["name"], node["channels"]) == ("1_2", ["1_0", "null"])


@pytest.mark.parametrize("text, words", [
    (configuration("batch: !!int many"), "network.yaml:2: !!int takes a whole number"),
    (configuration(name="!env HOST"), "network.yaml:4: a value's tag may be"),
    (configuration("batch: _100"), 'not "_100"'),
    (MERGED % "{<<: [*a, 3]}", "network.yaml:8: << takes a mapping or a list of them"),
    (MERGED % "{<<: *a, <<: *b}", "network.yaml:8: << is repeated"),
    ("version:\xa01\n" + configuration(), "no-break spaces"),
], ids=["wrong type", "unknown tag", "leading underscore", "merge of a number",
        "two merges", "no-break space"])
def test_bad_spelling_is_refused_with_its_line(tmp_path, text, words):
    assert words in result_of(tmp_path, text, status=2).stderr
