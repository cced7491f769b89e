"""Runs programs with the faults of host_faults.c."""
import os
import shutil
from pathlib import Path

import pytest

from harness import run


def faulty_host(folder, **faults):
    """A prefix for a command. `faults` are the library's variables."""
    if not shutil.which("cc"):
        pytest.skip("there is no cc to build the library of faults with")
    library = folder / "host_faults.so"
    run("cc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-o", library,
        Path(__file__).with_suffix(".c"), "-ldl")
    # GCC's ASan refuses to start unless it is the first library.
    asan = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    return ["env", f"LD_PRELOAD={library}", f"ASAN_OPTIONS={asan}",
            *(f"{name}={value}" for name, value in faults.items())]
