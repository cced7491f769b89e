"""Measures the daemons beside their baselines, in one run: bench.py [NAME]...

Every time is the median of runs that take turns, so that a slow spell slows all alike."""
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

import array_case  # noqa: E402
import ica_case  # noqa: E402
import keep_case  # noqa: E402
import scale  # noqa: E402
import small_cases  # noqa: E402
import speech_case  # noqa: E402
from measure import Sheet  # noqa: E402

BENCHES = {"array": array_case.speed, "long": array_case.long_speed,
           "footprint": array_case.footprint,
           "paper": small_cases.iterations, "solve": small_cases.local_solve,
           "csv": small_cases.csv, "latency": small_cases.latency,
           "daemons": scale.daemons, "simulator": scale.simulator,
           "ica": ica_case.speed,
           "keep": keep_case.cost,
           "speech": speech_case.cost, "frames": speech_case.frames}


def main(names):
    if set(names) - set(BENCHES):
        sys.exit(f"bench: choose from {', '.join(BENCHES)}")
    sheet = Sheet()
    for name in names or BENCHES:
        print(f"\n{name}: {BENCHES[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory(prefix="dasf-bench-") as folder:
            BENCHES[name](Path(folder), sheet)
    print(f"\n{sheet.met} targets met, {sheet.missed} missed")


if __name__ == "__main__":
    main(sys.argv[1:])
