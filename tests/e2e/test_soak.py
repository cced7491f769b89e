"""A live network under each fault alone, and under faults at random, several at a time."""
import os
import random
import signal
import time

import numpy as np
import pytest

from harness import FULL, filter_of, read_output, resident_bytes, wait_until
from hosts import blocking
from sensors import RATE, Rig

SECONDS = int(os.environ.get("DASF_SOAK_SECONDS", 1800 if FULL else 25))


class Faults:
    """Each method begins one fault at node k, and returns what ends it, if anything must."""

    def __init__(self, rig, wires, draw):
        self.rig, self.network, self.wires, self.draw = rig, rig.network, wires, draw
        self.rotated = []

    def _set(self, target, name, value, usual):
        setattr(target, name, value)
        return lambda: setattr(target, name, usual)

    def _overwrite(self, k, columns, value):
        def distort(_, values):
            values[:, columns] = value
            return values
        return self._set(self.rig.sensors[k], "distort", distort, None)

    def junk(self, k):
        self.rig.sensors[k].inject(self.draw.choice(
            ["WARN: battery low\n", "0.12,3\n", "\0\1\2\n", self.rig.sensors[k].header()]))

    def writer_dies(self, k):
        self.rig.sensors[k].reconnect("17000")

    def dead_channel(self, k):
        return self._overwrite(k, self.draw.randrange(4), self.draw.choice([np.nan, 3276.7, 1e9]))

    def zeros(self, k):
        return self._overwrite(k, slice(4), 0)

    def reference_rails(self, _):
        return self._overwrite(0, 4, -3276.8)

    def unplugged(self, k):
        return self._set(self.rig.sensors[k], "unplugged", True, False)

    def fifo_made_anew(self, k):
        self.rig.sensors[k].path.unlink()
        os.mkfifo(self.rig.sensors[k].path)
        self.rig.sensors[k].reconnect()

    def input_stalls(self, k):
        return self._set(self.rig.sensors[k], "holding", True, False)

    def clock_steps(self, k):
        return self._set(self.rig.sensors[k], "clock_offset", self.draw.choice([-3600, 3600]), 0)

    def daemon_stalls(self, k):
        daemon = self.network.daemons[f"n{k + 1}"]
        daemon.send_signal(signal.SIGSTOP)
        return lambda: daemon.send_signal(signal.SIGCONT)

    def daemon_restarts(self, _):
        """Always the same one, so that the others show whether they grow."""
        self.network.kill("n3")
        self.network.launch("n3")

    def output_is_rotated(self, _):
        if self.rig.output.exists():
            self.rotated.append(self.rig.output.rename(
                self.rig.output.with_suffix(f".{len(self.rotated)}.old")))
        self.network.daemons["n1"].send_signal(signal.SIGHUP)

    def link_fails(self, k):
        passes = blocking(self.draw.choice(["tcp", "large"]), k + 1, (k + 1) % 3 + 1)
        return self._set(self.wires, "passes", passes, blocking(None, 1, 2))

    def links_are_slow(self, _):
        return self._set(self.wires, "delay", 0.1, 0)


KINDS = sorted(name for name in vars(Faults) if not name.startswith("_"))


def footprint(network):
    pids = [network.daemons[name].pid for name in ("n1", "n2")]
    return np.array([[resident_bytes(pid), len(os.listdir(f"/proc/{pid}/fd"))] for pid in pids])


def inflict(faults, seconds):
    """About a fault a second, each of up to four seconds. Returns how many there were."""
    end, ongoing, count = time.monotonic() + seconds, {}, 0
    while (now := time.monotonic()) < end or ongoing:
        kind = faults.draw.choice(KINDS)
        if now < end and kind not in ongoing and faults.draw.random() < 0.1:
            ongoing[kind] = (now + faults.draw.uniform(0.2, 4),
                             getattr(faults, kind)(faults.draw.randrange(3)))
            count += 1
        for kind in [kind for kind, (due, _) in ongoing.items() if due <= now]:
            (ongoing.pop(kind)[1] or (lambda: None))()
        assert [daemon.poll() for daemon in faults.network.daemons.values()] == [None] * 3
        faults.wires.capture.clear()
        time.sleep(0.1)
    return count


@pytest.mark.optimised
def test_network_outlasts_random_faults_and_does_not_grow(network, router):
    rig = Rig(network, memory=2, sketch=400)
    faults = Faults(rig, router(), random.Random(int(os.environ.get("DASF_SOAK_SEED", 1))))
    footprints, count, rounds = [], 0, max(SECONDS // 150, 2)
    with rig.running():
        rig.await_optimum()
        for _ in range(rounds):
            count += inflict(faults, SECONDS / rounds)
            rig.await_optimum(after=10)
            rig.await_output()
            footprints.append(footprint(network))
            print(count, "faults; bytes and descriptors:", footprints[-1].tolist(), flush=True)
    numbers = np.concatenate([read_output(path)[0] for path in faults.rotated + [rig.output]
                              if path.read_text().count("\n") > 1])
    assert np.all(np.diff(numbers) > 0)
    assert np.all(footprints[-1] - footprints[0] <= [2 * 2 ** 20, 4])
    assert "the run failed" not in "".join(map(network.log, network.daemons))


@pytest.mark.optimised
@pytest.mark.skipif(not FULL, reason="each takes 50 s of real time; `./run test full` has them")
@pytest.mark.parametrize("kind", KINDS)
def test_filter_is_back_three_memories_after_a_fault(network, router, kind):
    """The channels are correlated, so that what one lacks would bias the others."""
    memory, timeout = 10, 2
    rig = Rig(network, memory=memory, sketch=800, timeout=timeout, batch=50)
    y = np.hstack(rig.signals) @ (np.eye(12) + 0.3)
    for k, sensor in enumerate(rig.sensors):
        sensor.table[:, :4] = y[:, 4 * k:4 * k + 4]
    least = np.linalg.lstsq(y, rig.reference, rcond=None)[1][0]
    faults = Faults(rig, router(), random.Random(1))

    def let_pass(seconds):
        end = rig.sensors[0].count + seconds * RATE
        wait_until(lambda: (time.sleep(0.2), faults.wires.capture.clear())
                   and rig.sensors[0].count >= end)
        return network.json("filter")

    with rig.running():
        before = let_pass(memory)
        end_fault = getattr(faults, kind)(2)
        during = let_pass(6)
        if end_fault:
            end_fault()
        after = let_pass(3 * memory)
    ratio = np.sum((y @ filter_of(after)[:, 0] - rig.reference) ** 2) / least
    numbers, rows = map(np.concatenate, zip(*map(read_output, faults.rotated + [rig.output])))
    gap = np.diff(numbers[np.isfinite(rows[:, 0])]).max() / RATE
    print(f"{kind}: {ratio:.3f} of the least error, longest gap {gap:.2f} s,", during["warnings"],
          [node.get("reason") for node in during["nodes"]])
    assert during["iteration"] > before["iteration"] + 5 and after["warnings"] == []
    assert ratio <= 1.1 and gap <= 2 * timeout
