"""A program with pylsl outlets and inlets, for test_lsl.py. Each line on its stdin calls a method
of Lab, as JSON, and the result is a line on its stdout.

LSL multicasts, so this refuses to run where there is any interface but loopback.

Sample n of every outlet is row n of one table, and has the stamp `zero + n / rate`."""
import importlib
import json
import socket
import sys
import threading
import time

import numpy as np


class Lab:
    def __init__(self):
        self.lsl = importlib.import_module("pylsl")
        self.lsl.util.set_config_content("[log]\nlevel = -3\n[lab]\nKnownPeers = {127.0.0.1}\n"
                                         "[tuning]\nMulticastMinRTT = 0.1\n")
        self.lock, self.outlets, self.inlets = threading.Lock(), {}, {}
        self.random = np.random.default_rng(1)

    def begin(self, path, rate):
        self.table, self.rate, self.zero = np.load(path), rate, self.lsl.local_clock()
        threading.Thread(target=self.play, daemon=True).start()

    def now(self):
        """The number of the present sample."""
        return int((self.lsl.local_clock() - self.zero) * self.rate)

    def open(self, name, columns=(0,), labels=(), key=None, source_id="", rate=None,
             kind="double64", markers=None, lead=0, unix=False, jitter=0):
        """`markers` has a period, and the marker at some samples of each. They are sent `lead`
        samples early. The stamps of a chunk are all off by up to `jitter` samples."""
        rate = (0 if markers else self.rate) if rate is None else rate
        info = self.lsl.StreamInfo(name, "EEG", len(columns), rate, kind, source_id)
        if labels:
            info.set_channel_labels(list(labels))
        zero = self.zero + (time.time() - self.lsl.local_clock() if unix else 0)
        self.outlets[key or name] = {"outlet": self.lsl.StreamOutlet(info), "columns": columns,
                                     "markers": markers, "lead": lead, "zero": zero,
                                     "jitter": jitter, "next": self.now() + lead}

    def close(self, key):
        del self.outlets[key]

    def push(self, outlet, columns, markers, lead, zero, jitter, next):
        samples = range(next, self.now() + lead)
        if markers:
            for n in samples:
                if (marker := markers["at"].get(str(n % markers["period"]))) is not None:
                    outlet.push_sample([marker], zero + n / self.rate)
        elif samples:
            rows = self.table[np.array(samples) % len(self.table)][:, columns]
            zero += self.random.uniform(-jitter, jitter) / self.rate
            outlet.push_chunk(rows.tolist(), [zero + n / self.rate for n in samples])
        return max(next, samples.stop)

    def play(self):
        while True:
            with self.lock:
                for key in self.outlets:
                    self.outlets[key]["next"] = self.push(**self.outlets[key])
            time.sleep(0.02)

    def pull(self, name):
        """What has come since the last call, with its times as sample numbers. None until the
        stream is found."""
        if name not in self.inlets:
            self.inlets[name] = self.lsl.ContinuousResolver(prop="name", value=name)
        if isinstance(self.inlets[name], self.lsl.ContinuousResolver):
            if found := self.inlets[name].results():
                self.inlets[name] = self.lsl.StreamInlet(
                    found[0], processing_flags=self.lsl.proc_clocksync)
            return None
        rows, stamps = self.inlets[name].pull_chunk(max_samples=4096)
        return {"rows": rows, "samples": [(stamp - self.zero) * self.rate for stamp in stamps]}

    def describe(self, name):
        info = self.inlets[name].info()
        return {"rate": info.nominal_srate(), "labels": info.get_channel_labels()}


def main():
    interfaces = {name for _, name in socket.if_nameindex()}
    assert interfaces == {"lo"}, "this is not a host with loopback alone"
    lab = Lab()
    for line in sys.stdin:
        method, arguments, options = json.loads(line)
        # An inlet may wait for its outlet's clock, and the outlets must go on meanwhile.
        with threading.Lock() if method in ("pull", "describe") else lab.lock:
            result = getattr(lab, method)(*arguments, **options)
        print(json.dumps(result), flush=True)


if __name__ == "__main__":
    main()
