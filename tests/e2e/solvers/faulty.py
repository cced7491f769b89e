"""A solver that keeps the filter, and misbehaves as the file `fault` in its folder says for as long
as that exists. It notes its own id and that of a child in `pids`. It needs no NumPy."""
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

child = subprocess.Popen(["sleep", "1000"])
with open("pids", "a") as file:
    print(os.getpid(), child.pid, file=file)


def hang():
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    Path("hanging").touch()
    time.sleep(1000)


def endless(stream, text):
    while True:
        stream.write(text * 10000)


def reply(w, objective=1):
    return json.dumps({"filter": w, "objective": objective})


FAULTS = {
    "none": reply,
    "exit": lambda w: sys.exit(3),
    "crash": lambda w: os.kill(os.getpid(), signal.SIGKILL),
    "hang": lambda w: hang(),
    "rubbish": lambda w: "Optimal solution found.\0\x1b[1m",
    "endless": lambda w: endless(sys.stdout, "[1, "),
    "chatter": lambda w: endless(sys.stderr, "the last words\n"),
    "twice": lambda w: reply(w) + "\n" + reply(w),
    "nan": lambda w: reply([[float("nan")]] + w[1:]),
    "infinite": lambda w: reply(w, float("-inf")),
    "huge": lambda w: reply([[1e300]] * len(w)),
    "short": lambda w: reply(w[1:]),
    "wide": lambda w: reply([row * 2 for row in w]),
    "flat": lambda w: reply([row[0] for row in w]),
    "text": lambda w: reply([["1"]] * len(w)),
    "no objective": lambda w: json.dumps({"filter": w}),
    "error": lambda w: json.dumps({"error": "the problem is infeasible"}),
}

for line in sys.stdin:
    try:
        fault = Path("fault").read_text()
        print("the last words", file=sys.stderr, flush=True)
    except FileNotFoundError:
        fault = "none"
    print(FAULTS[fault](json.loads(line)["filter"]), flush=True)
