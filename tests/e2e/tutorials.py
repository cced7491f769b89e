"""Follows a page of docs/tutorials as its reader would, in a scratch folder.

A code block that begins with a comment that names a file is saved under that name. An `sh` block
is run. A `text` block quotes some of the lines that the `sh` block before it prints."""
import contextlib
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from harness import BUILD, ROOT, TIME_LIMIT
from recordings import DATA

# Each draws the picture of its name.
NAMES = ["estimate", "classify", "blinks", "speech", "external"]
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?!\w)")


def run_shell(script, folder):
    """What a script prints, on stdout and stderr. No process that it started outlives it."""
    path = os.pathsep.join([str(BUILD), str(Path(sys.executable).parent), os.environ["PATH"]])
    with open(folder / "printed.txt", "w") as printed:
        shell = subprocess.Popen(["bash", "-ec", script], cwd=folder, stdout=printed,
                                 stderr=printed, start_new_session=True,
                                 env={**os.environ, "PATH": path, "MPLBACKEND": "Agg",
                                      "PYTHONPATH": str(BUILD / "python")})
    try:
        shell.wait(TIME_LIMIT)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    text = (folder / "printed.txt").read_text()
    assert shell.returncode == 0, script + text
    return text


def code_blocks(page):
    """The language and the text of each code block in a Markdown file."""
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.M | re.S)


def follow(name, network):
    """Follows a tutorial, with the recordings at hand. Returns what `follow_blocks` does."""
    for recording in (DATA / "eeg").glob("S001R*.edf"):
        (network.folder / recording.name).symlink_to(recording)
    return follow_blocks(code_blocks(ROOT / "docs" / "tutorials" / f"{name}.md"), network)


def follow_blocks(blocks, network):
    """Returns each quotation among the blocks, paired with what was really printed.

    The page's daemons get the network's own loopback address, so that tests share no port."""
    quotations, printed = [], ""
    for language, block in blocks:
        if language == "sh":
            printed = run_shell(block, network.folder)
        elif language == "text":
            quotations.append((block, printed))
        else:
            file = re.match(r"# ([\w-]+\.\w+)\n", block)[1]
            (network.folder / file).write_text(block.replace("127.0.0.1", network.host))
    return quotations


def is_near(quoted, printed):
    """A count may be off by one in 25, as when one trial is close to the boundary. Any other
    number may be off by 1%, or by five in its last digit."""
    decimals, size = len(quoted.partition(".")[2]), abs(float(quoted))
    margin = max(0.01 * size, 5 * 10 ** -decimals) if decimals else min(size // 25, 1)
    return abs(float(quoted) - float(printed)) <= margin


def says_the_same(quoted, printed):
    return (NUMBER.sub("#", quoted).split() == NUMBER.sub("#", printed).split()
            and all(map(is_near, NUMBER.findall(quoted), NUMBER.findall(printed))))


def assert_quotes(quoted, printed):
    """The quoted lines were printed, in that order."""
    lines = iter(printed.splitlines())
    for line in quoted.splitlines():
        assert line == "..." or any(says_the_same(line, each) for each in lines), (
            f"{line}\nis not among\n{printed}")
