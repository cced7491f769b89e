"""Simulated sensors that feed a live network through FIFOs in real time, with hooks for faults.

All channels are independent white noise, and the reference is their sum under known weights. So
the weights of a node that is one sample out of step fall to zero.

    rig = Rig(network, clock="time")
    with rig.running():
        rig.await_optimum()
        rig.sensors[1].clock_offset += 3600
"""
import contextlib
import errno
import os
import select
import threading
import time

import numpy as np

from harness import read_output, wait_until

RATE = 250
PERIOD = 2 ** 16  # samples after which the signals repeat
NOISE = 0.05  # of the reference, beside channels of size 1
EPOCH = 1.7e9  # what a right clock shows at the first sample


class Sensor(threading.Thread):
    """Writes CSV rows to one FIFO. Like a service, it starts again, with a header, if the pipe
    breaks; what it samples without a reader is lost. Any attribute may be set at any time."""

    def __init__(self, rig, path, names, table, seed):
        super().__init__(daemon=True)
        self.rig, self.path, self.names, self.table = rig, path, names, table
        self.random = np.random.default_rng(seed)
        self.speed = 1.0  # of its crystal, against the rig's; set it before the start
        self.clock_offset = 0.0  # seconds that its clock is ahead
        self.index_offset = 0  # added to the number of each sample
        self.wrap = None  # the period of its index
        self.burst = (1, 1)  # the least and most rows that are sent together
        self.on_arrival = False  # rows are stamped when their burst is sent, not when sampled
        self.jitter = 0.0  # the most seconds that are added to a stamp
        self.stamp = "{:.6f}".format  # seconds to the text of a `time`
        self.distort = None  # (sample numbers, rows x channels) to the values that are sent
        self.losing = False  # its samples are lost, and the pipe stays open
        self.holding = False  # its samples are kept, and come late
        self.unplugged = False  # its samples are lost, and the pipe is closed
        self.count = 0  # samples taken so far, whether sent or lost
        self._pipe, self._unsent, self._next_burst = None, b"", 1
        self._lock, self._actions = threading.Lock(), []

    def inject(self, text):
        """Sends this text between two rows."""
        self._soon(lambda: self._queue(text))

    def reconnect(self, last_words=""):
        """Closes the pipe after that text, and opens it again as a new writer."""
        self._soon(lambda: (self._queue(last_words), self._flush(), self._close()))

    def restart_index(self, first=0):
        """The next sample has this index, as after a reboot."""
        self._soon(lambda: setattr(self, "index_offset", first - self.count))

    def header(self):
        return ",".join([self.rig.clock] * bool(self.rig.clock) + self.names) + "\n"

    def _soon(self, action):
        with self._lock:
            self._actions.append(action)

    def _queue(self, text):
        if self._pipe is not None:
            self._unsent += text.encode()

    def _open(self):
        try:
            self._pipe = os.open(self.path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno not in (errno.ENXIO, errno.ENOENT):
                raise
        self._queue(self.header())

    def _close(self):
        if self._pipe is not None:
            os.close(self._pipe)
        self._pipe, self._unsent = None, b""

    def _flush(self):
        """Writes whole rows, each write being atomic, for as long as the pipe takes them."""
        try:
            while self._unsent:
                size = self._unsent.rfind(b"\n", 0, select.PIPE_BUF) + 1 or select.PIPE_BUF
                self._unsent = self._unsent[os.write(self._pipe, self._unsent[:size]):]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self._close()

    def _clock_cells(self, numbers):
        if self.rig.clock == "index":
            indices = numbers + self.index_offset
            return [[str(index)] for index in (indices % self.wrap if self.wrap else indices)]
        if self.rig.clock != "time":
            return [[]] * len(numbers)
        stamped = np.full(len(numbers), numbers[-1]) if self.on_arrival else numbers
        seconds = stamped / (self.rig.rate * self.speed) + self.random.uniform(0, self.jitter)
        return [[self.stamp(EPOCH + self.clock_offset + second)] for second in seconds]

    def _text_of(self, numbers):
        values = self.table[np.round(numbers / self.speed).astype(int) % PERIOD]
        if self.distort:
            values = self.distort(numbers, values)
        return "".join(",".join(clock + [f"{value:.5f}" for value in row]) + "\n"
                       for clock, row in zip(self._clock_cells(numbers), values))

    def _sample(self):
        due = (time.monotonic() - self.rig.began) * self.rig.rate * self.speed
        while self.count + self._next_burst <= due and not self.holding:
            if not self.losing:
                self._queue(self._text_of(self.count + np.arange(self._next_burst)))
            self.count += self._next_burst
            self._next_burst = int(self.random.integers(*self.burst, endpoint=True))

    def run(self):
        while not self.rig.ended.wait(0.02):
            if self.unplugged:
                self._close()
            elif self._pipe is None:
                self._open()
            with self._lock:
                actions, self._actions = self._actions, []
            for action in actions:
                action()
            self._sample()
            self._flush()
        self._close()


class Rig:
    """Gives an empty network its nodes, each with a sensor. The first has the reference and the
    output. `clock` is "time", "index" or None, `keys` go to every stream, and `rate` is what the
    sensors really have, while the network is told RATE."""

    def __init__(self, network, clock="time", sizes=(4, 4, 4), rate=RATE, keys=None, **settings):
        self.network, self.clock, self.rate = network, clock, rate
        self.began, self.ended = None, threading.Event()
        random = np.random.default_rng(1)
        self.signals = [random.normal(size=(PERIOD, size)) for size in sizes]
        self.weights = [random.choice([-1, 1], size) * random.uniform(0.5, 1, size)
                        for size in sizes]
        self.reference = (sum(y @ w for y, w in zip(self.signals, self.weights))
                          + NOISE * random.normal(size=PERIOD))
        self.sensors = []
        for k, size in enumerate(sizes):
            names = [f"c{c + 1}" for c in range(size)]
            stream = {"path": network.fifo(f"n{k + 1}.fifo"), **({clock: clock} if clock else {}),
                      **(keys or {})}
            network.add(input={**stream, "channels": names}, state_dir="state")
            table = self.signals[k]
            if k == 0:
                network.nodes[0]["reference"] = {**stream, "channels": ["d"]}
                names, table = names + ["d"], np.c_[table, self.reference]
            self.sensors.append(Sensor(self, network.folder / stream["path"], names, table, k))
        network.settings.update({"rate": RATE, "batch": 25, "live": True, "memory": 1,
                                 "timeout": 1, "autostart": True, **settings})
        network.secure()
        self.output = network.write_to("out.csv")

    @contextlib.contextmanager
    def running(self):
        """Launches the daemons, and runs the sensors until the block ends."""
        self.network.launch()
        self.network.await_listening()
        self.began = time.monotonic()
        for sensor in self.sensors:
            sensor.start()
        try:
            yield self
        finally:
            self.ended.set()
            for sensor in self.sensors:
                sensor.join()

    def errors(self, result):
        """For each node of `filter --json`: its weights' squared error, as a share of their
        squared size. It is near 0 at the optimum, and near 1 for a node that is out of step."""
        found = [np.ravel(np.array(node.get("filter", []), float)) for node in result["nodes"]]
        return [np.sum((x - w) ** 2) / np.sum(w ** 2) if len(x) == len(w) else np.inf
                for x, w in zip(found, self.weights)]

    def await_optimum(self, without=(), after=0):
        """Waits for the true weights, `after` iterations from now or later. Nodes are numbered from
        0. To the others, the part of a node that is out is noise, so they get less near."""
        first = self.network.json("status")["iteration"] + after
        limit = 0.15 if without else 0.01

        def is_reached():
            time.sleep(0.1)  # each look starts a process, which takes time from the daemons
            result = self.network.json("filter")
            assert result["state"] != "failed", result
            # A node that is left out keeps its weights, so they alone do not show that it is back.
            errors = [error if result["nodes"][k]["state"] == "active" else np.inf
                      for k, error in enumerate(self.errors(result)) if k not in without]
            return result["iteration"] > first and max(errors) < limit and result

        self.network.await_status(lambda status: status["iteration"] > 0)
        return wait_until(is_reached)

    def await_output(self, rows=RATE):
        """Waits until the output has that many more rows with a value. None may come twice."""
        def count():
            time.sleep(0.1)
            lines = self.output.read_text().split("\n")[:-1] if self.output.exists() else []
            if len(lines) < 2:
                return 0
            numbers, values = read_output(lines)
            assert np.all(np.diff(numbers) > 0)
            return np.isfinite(values[:, 0]).sum()

        wanted = count() + rows
        wait_until(lambda: count() >= wanted)
