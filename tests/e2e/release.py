"""Builds the programs of the last release, from the repository's own history."""
import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import ROOT, run

COMMIT = "8ec7cb5"
PROTOCOL_VERSION = 1
FOLDER = ROOT / "build" / f"release-{COMMIT}"
BUILD_SECONDS = 1800  # only a hang takes this long


def unpack(source):
    if not shutil.which("git") or subprocess.run(
            ["git", "-C", ROOT, "cat-file", "-e", f"{COMMIT}^{{commit}}"],
            capture_output=True).returncode != 0:
        pytest.skip(f"this checkout's history lacks commit {COMMIT}, the last release")
    # Under another name first, so that an interrupted test leaves no half of a tree.
    draft = FOLDER / "unpacking"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    run("git", "-C", ROOT, "archive", "--output", draft / "source.tar", COMMIT)
    run("tar", "--extract", "--file", "source.tar", cwd=draft)
    (draft / "source.tar").unlink()
    draft.rename(source)


def prepare():
    """Returns the release's source folder, and the folder of its dasfd and dasfctl.

    Both are kept for later sessions. DASF_RELEASE_BUILD may name a build that is ready."""
    source, build = FOLDER / "source", FOLDER / "build"
    FOLDER.mkdir(parents=True, exist_ok=True)
    with open(FOLDER / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # of several pytest workers, one builds and the rest wait
        if not source.exists():
            unpack(source)
        if ready := os.environ.get("DASF_RELEASE_BUILD"):
            return source, Path(ready).resolve()
        if not (build / "build.ninja").exists():
            shutil.rmtree(build, ignore_errors=True)
            run("meson", "setup", "-Dtests=disabled", build, source, timeout=BUILD_SECONDS)
        run("ninja", "-C", build, "dasfd", "dasfctl", timeout=BUILD_SECONDS)
    return source, build
