"""Writes networks, and runs them on the real programs. DASF_BUILD names the build folder."""
import itertools
import json
import os
import signal
import subprocess
import threading
import time
from pathlib import Path
from urllib.parse import quote

import numpy as np
import yaml

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("DASF_BUILD", ROOT / "build"))
DASFD, DASFCTL = str(BUILD / "dasfd"), str(BUILD / "dasfctl")

# `./run test full` takes the long tests at their whole size.
FULL = bool(os.environ.get("DASF_FULL"))
# Seconds that any wait may last. Only a hang ever takes this long.
TIME_LIMIT = int(os.environ.get("DASF_TIME_LIMIT", 1800 if FULL else 180))

_networks = itertools.count()


def wait_until(condition):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + TIME_LIMIT
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def assert_no_sanitizer_report(text):
    assert "Sanitizer" not in text and "runtime error" not in text, text


def run(*arguments, status=0, timeout=TIME_LIMIT, **options):
    """Runs a program to its end, and checks its exit status."""
    done = subprocess.run([str(word) for word in arguments], capture_output=True,
                          timeout=timeout, **options)
    done.stdout, done.stderr = done.stdout.decode(errors="replace"), done.stderr.decode()
    assert_no_sanitizer_report(done.stderr)
    assert done.returncode == status, f"exit status {done.returncode}: {done.stderr}"
    return done


def filter_of(result, key="filter"):
    """The rows of all nodes, from what `local --json` or `filter --json` printed."""
    return np.array([row for node in result["nodes"] for row in node.get(key, [])], dtype=float)


def assert_result_holds(new, old, tolerance=0, place="result"):
    """All that an older version's JSON has, the new JSON has too. It may have more keys.

    The bytes that were sent depend on the wire format, so they may differ."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{place} lacks {key}"
            if key != "bytes_sent":
                assert_result_holds(new[key], old[key], tolerance, f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for index, pair in enumerate(zip(new, old)):
            assert_result_holds(*pair, tolerance, f"{place}[{index}]")
    elif isinstance(old, float):
        assert abs(new - old) <= tolerance, place
    else:
        assert new == old, place


def states_of(result):
    return [node["state"] for node in result["nodes"]]


def total(result, key):
    return sum(node[key] for node in result["nodes"])


def read_trace(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def read_output(path):
    """The sample numbers and the rows of a CSV output."""
    table = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
    return table[:, 0].astype(int), table[:, 1:]


def blocks_of(sizes):
    """The slice of each node's channels."""
    ends = np.cumsum(sizes)
    return [slice(int(end - size), int(end)) for size, end in zip(sizes, ends)]


def resident_bytes(pid, field="VmRSS"):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


class Network:
    """A configuration in a folder, and the processes that were started for it."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.path = self.folder / "network.yaml"
        self.load("{version: 1, problem: {kind: wiener}, run: {}, nodes: []}")
        self.daemons = {}  # the process of each node that was launched, by its name
        self.others = []  # processes of dasfctl in the background
        self.build = BUILD  # the folder of the programs that are started from now on
        self.prefix = []  # a command to run every program under
        self.prefixes = {}  # another for a node's daemon
        # A loopback address of its own, so that tests side by side never share a port.
        pid, count = os.getpid(), next(_networks)
        self.host = f"127.{1 + pid // 250 % 250}.{pid % 250}.{1 + count % 250}"

    def load(self, text):
        """Replaces the configuration. `problem`, `settings` and `nodes` are parts of it."""
        self.config = yaml.safe_load(text)
        self.problem, self.settings = self.config["problem"], self.config["run"]
        self.nodes = self.config["nodes"]

    def secure(self):
        """Gives it a new key, and returns the key's path."""
        run(DASFCTL, "keygen", self.folder / "network.key")
        self.config["key_file"] = "network.key"
        return self.folder / "network.key"

    def raw(self, name, samples):
        """Saves samples x channels, and returns the stream that reads them."""
        samples = np.asarray(samples, dtype="<f8").reshape(len(samples), -1)
        samples.tofile(self.folder / f"{name}.f64")
        return {"path": f"{name}.f64", "width": samples.shape[1]}

    def add(self, **keys):
        number = len(self.nodes) + 1
        self.nodes.append({"name": f"n{number}", "address": f"{self.host}:{7400 + number}", **keys})

    def spread(self, signals, sizes, reference=None, second=None):
        """Gives each node its share of the channels, and the first one the reference."""
        for k, block in enumerate(blocks_of(sizes)):
            self.add(input=self.raw(f"y{k + 1}", signals[:, block]))
            if second is not None:
                self.nodes[-1]["second"] = self.raw(f"v{k + 1}", second[:, block])
        if reference is not None:
            self.nodes[0]["reference"] = self.raw("d", reference)
        return self

    def penalise(self, kind, weight):
        self.problem["penalty"] = {"kind": kind, "weight": float(weight)}

    def link(self, pairs):
        """Nodes are numbered from 0."""
        self.config["links"] = [[f"n{a + 1}", f"n{b + 1}"] for a, b in pairs]
        return self

    def write_to(self, path, node="n1", **keys):
        self.config["output"] = {"node": node, "path": path, **keys}
        return self.folder / path

    def fifo(self, name):
        os.mkfifo(self.folder / name)
        return name

    def feed(self, name, data, seed=0):
        """Writes bytes to a FIFO in odd pieces, from a thread."""
        def write():
            random, at = np.random.default_rng(seed), 0
            with open(self.folder / name, "wb", buffering=0) as pipe:
                while at < len(data):
                    at += pipe.write(data[at:at + int(random.choice([1, 7, 333, 4099, 30011]))])
        thread = threading.Thread(target=write, daemon=True)
        thread.start()
        return thread

    def save(self, path=None):
        path = path or self.path
        # Through JSON, so that a value used twice is written twice.
        draft = path.with_suffix(".draft")
        draft.write_text(yaml.safe_dump(json.loads(json.dumps(self.config)), sort_keys=False))
        # In one step, for a command in the background may be reading the file.
        return draft.replace(path)

    def ctl(self, command, *arguments, **options):
        return run(*self.prefix, self.build / "dasfctl", command, "-c", self.save(), *arguments,
                   **options)

    def json(self, command, *arguments, **options):
        return json.loads(self.ctl(command, "--json", *arguments, **options).stdout)

    def local(self, **options):
        return self.json("local", **options)

    def traced(self):
        """The result of a local run, and its trace."""
        path = self.folder / "trace.jsonl"
        return self.json("local", "--trace", path), read_trace(path)

    def refusal(self, command="local", status=2, **options):
        """The message of a command that must fail, and must leave no daemon behind."""
        message = self.ctl(command, status=status, **options).stderr
        assert set(self.running_daemons()) <= {daemon.pid for daemon in self.daemons.values()}
        return message

    def background(self, command, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        self.others.append(subprocess.Popen(
            [*self.prefix, self.build / "dasfctl", command, "-c", self.path, *arguments],
            **options))
        return self.others[-1]

    def launch(self, *names, path=None, **options):
        """Starts these daemons, or all. Each reads a copy of the configuration as it is now."""
        for name in names or [node["name"] for node in self.nodes]:
            own = path or self.save(self.folder / f"{quote(name, '')}.yaml")
            with open(self.folder / f"{quote(name, '')}.log", "wb") as log:
                self.daemons[name] = subprocess.Popen(
                    [*self.prefixes.get(name, self.prefix), self.build / "dasfd", "-c", own,
                     "--node", name], stderr=log, **options)
        self.save()

    def log(self, name):
        return (self.folder / f"{quote(name, '')}.log").read_text()

    def await_listening(self):
        wait_until(lambda: all("listening" in self.log(name) for name in self.daemons))

    def await_status(self, condition):
        return wait_until(lambda: condition(status := self.json("status")) and status)

    def await_filter(self, condition):
        return wait_until(lambda: (result := self.json("filter"))["iteration"] > 0
                          and condition(result) and result)

    def kill(self, name):
        self.daemons[name].kill()
        self.daemons.pop(name).wait()

    def running_daemons(self):
        """The ids of all dasfd processes whose configuration is in this folder."""
        found = []
        for entry in Path("/proc").glob("[0-9]*/cmdline"):
            try:
                words = entry.read_bytes().decode(errors="replace").split("\0")
            except OSError:
                continue
            if (Path(words[0]).name == "dasfd" and len(words) > 2
                    and Path(words[2]).parent == self.folder):
                found.append(int(entry.parent.name))
        return found

    def close(self):
        """Ends every process. A daemon must answer SIGTERM with status 0."""
        for process in self.others:
            process.kill()
            process.communicate()
        self.await_listening()
        for daemon in self.daemons.values():
            daemon.send_signal(signal.SIGCONT)
            daemon.terminate()
        statuses = {name: daemon.wait(TIME_LIMIT) for name, daemon in self.daemons.items()}
        for name, status in statuses.items():
            assert status == 0, f"{name} ended with {status}: {self.log(name)}"
