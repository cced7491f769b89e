"""Timing, and the lines that the benchmarks print."""
import statistics
import time

from harness import BUILD

TOOLS = BUILD / "tests" / "bench"


def medians(tasks, repeats):
    """The seconds of each of {name: function}, which take turns."""
    seconds = {name: [] for name in tasks}
    for _ in range(repeats):
        for name, task in tasks.items():
            began = time.perf_counter()
            task()
            seconds[name].append(time.perf_counter() - began)
    return {name: statistics.median(each) for name, each in seconds.items()}


class Sheet:
    met = missed = 0

    def show(self, label, value, unit="", least=None, most=None):
        verdict = ""
        if least is not None or most is not None:
            holds = value >= least if most is None else value <= most
            target = f"at least {least:g}" if most is None else f"at most {most:g}"
            verdict = f"{'met' if holds else 'MISSED'}: {target}"
            self.met, self.missed = self.met + holds, self.missed + (not holds)
        print(f"  {label:<46}{value:>10.4g} {unit:<6}{verdict}".rstrip(), flush=True)
