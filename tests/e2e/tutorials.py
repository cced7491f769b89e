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


def follow(name, network):
    """Returns each quotation of the page, paired with what was really printed.

    The page's daemons get the network's own loopback address, so that tests share no port."""
    for recording in (DATA / "eeg").glob("S001R*.edf"):
        (network.folder / recording.name).symlink_to(recording)
    page = (ROOT / "docs" / "tutorials" / f"{name}.md").read_text()
    quotations, printed = [], ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```$", page, re.M | re.S):
        if language == "sh":
            printed = run_shell(block, network.folder)
        elif language == "text":
            quotations.append((block, printed))
        else:
            file = re.match(r"# ([\w-]+\.\w+)\n", block)[1]
            (network.folder / file).write_text(block.replace("127.0.0.1", network.host))
    return quotations
