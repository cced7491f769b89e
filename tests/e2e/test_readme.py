"""The README's commands run as written, and its results are those of the tutorials."""
import json
import re

import pytest
import yaml

import tutorials
from harness import BUILD, DASFCTL, ROOT, read_output, run, total

README = ROOT / "README.md"
BLOCKS = tutorials.code_blocks(README)

# What this file runs in place of a command that would compile or download.
STAND_INS = {
    "./run demo": "build/dasfctl demo",
    "curl -fL -o recording.edf https://physionet.org/files/eegmmidb/1.0.0/S001/S001R03.edf":
        "cp data/eeg/S001R03.edf recording.edf",
}
# The commands that build or start containers, each with the file that runs it and the words there.
RUN_ELSEWHERE = {
    "./run test": (".ci/run", "./run test"),
    "./run package": ("tests/e2e/conftest.py", '"run", "package"'),
    "./run compose": ("tests/e2e/test_containers.py", '"run", "compose"'),
    # The view never ends on these containers, so it is tested on daemons that run on the host.
    "./run compose exec front dasfctl watch": ("tests/e2e/test_watch.py", "watch"),
    "./run compose down --volumes": ("tests/e2e/test_containers.py", '"down", "--volumes"'),
}


def commands_of(block):
    return [line.partition(" #")[0].strip() for line in block.splitlines()]


def script_for(block):
    """The commands of a block that run here. One that this file does not know fails the test."""
    script = []
    for command in commands_of(block):
        if command not in RUN_ELSEWHERE:
            assert command in STAND_INS or command.startswith("build/dasfctl "), (
                f"no test runs the README's `{command}`")
            script.append(STAND_INS.get(command, command))
    return "\n".join(script)


def follow(blocks, network):
    (network.folder / "build").symlink_to(BUILD)
    return tutorials.follow_blocks([(language, script_for(block) if language == "sh" else block)
                                    for language, block in blocks], network)


def test_every_command_of_the_readme_is_run_here_or_elsewhere():
    assert {language for language, _ in BLOCKS} <= {"sh", "text", "yaml"}
    scripts = [block for language, block in BLOCKS if language == "sh"]
    assert any([script_for(block) for block in scripts])
    assert {*STAND_INS, *RUN_ELSEWHERE} <= set(commands_of("".join(scripts)))
    for command, (path, words) in RUN_ELSEWHERE.items():
        assert words in (ROOT / path).read_text(), f"{path} no longer runs `{command}`"


def test_a_command_that_no_test_runs_is_noticed():
    with pytest.raises(AssertionError, match="no test runs"):
        script_for("./run install    # a new command")


@pytest.mark.optimised
def test_the_demo_prints_what_the_readme_quotes(network):
    [(quoted, printed)] = follow(BLOCKS[:2], network)
    tutorials.assert_quotes(quoted, printed)


@pytest.mark.optimised
def test_the_readmes_commands_on_a_recording_leave_what_it_says(network, data):
    folder = network.folder
    (folder / "data").symlink_to(data)
    for quoted, printed in follow(BLOCKS[2:], network):
        tutorials.assert_quotes(quoted, printed)
    for output in ("fused.csv", "fpz.csv"):
        assert len(read_output(folder / output)[0]) == 20_000
    assert "<html" in (folder / "run.html").read_text()

    result = json.loads(run(DASFCTL, "local", "-c", folder / "fpz.yaml", "--overwrite",
                            "--json").stdout)
    budget = yaml.safe_load((folder / "fpz.yaml").read_text())["run"]["budget"]
    assert total(result, "bytes_sent") <= budget * total(result, "bytes_raw")
    assert result["iteration"] > 20 and result["quality"]["value"] > 95


def test_each_result_in_the_table_of_jobs_stands_in_its_tutorial():
    rows = re.findall(r"^\| \[.*?\]\(docs/tutorials/(\w+)\.md.*?\)(.*)", README.read_text(), re.M)
    assert {name for name, _ in rows} == set(tutorials.NAMES)
    for name, cells in rows:
        page = (ROOT / "docs" / "tutorials" / f"{name}.md").read_text()
        figures = set(tutorials.NUMBER.findall(cells))
        assert figures and figures <= set(tutorials.NUMBER.findall(page)), name
