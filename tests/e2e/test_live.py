"""Runs in which the clock rules."""
import threading
import time

import numpy as np
import pytest

from harness import filter_of, read_output, resident_bytes, wait_until
from recordings import is_optimal, looping, small_wiener


class Sensors(threading.Thread):
    """Feeds every node its FIFO, a batch at a time. What a paused one misses comes afterwards."""

    def __init__(self, network, y, d):
        super().__init__(daemon=True)
        self.network, self.paused, self.ended = network, set(), False
        self.batches = [np.c_[y[:, :3], d], y[:, 3:6], y[:, 6:]]
        for k, node in enumerate(network.nodes):
            node["input"] = {"path": network.fifo(f"{k}.fifo"), "channels": ["a", "b", "c"]}
        network.nodes[0]["reference"] = {"path": "0.fifo", "channels": ["d"]}

    def run(self):
        pipes, owed = {}, [0, 0, 0]
        while not self.ended:
            time.sleep(0.05)
            for k, batch in enumerate(self.batches):
                owed[k] += 1
                if k in self.paused and k in pipes:
                    with pipes.pop(k) as pipe:
                        pipe.write("0.123,4")  # a writer that dies leaves half a row
                elif k not in self.paused:
                    if k not in pipes:
                        pipes[k] = open(self.network.folder / f"{k}.fifo", "w")
                        pipes[k].write(",".join("abcd"[:batch.shape[1]]) + "\n")
                    np.savetxt(pipes[k], np.tile(batch, (owed[k], 1)), delimiter=",")
                    pipes[k].flush()
                    owed[k] = 0
        for pipe in pipes.values():
            pipe.close()


@pytest.fixture
def sensors(network):
    y, d = looping(network, sizes=(3, 3, 3), seconds=1)
    sensors = Sensors(network, y, d)
    sensors.y, sensors.d = y, d
    yield sensors
    sensors.ended = True
    sensors.join()


def test_stalled_input_is_left_out_and_its_next_writer_is_taken(network, sensors):
    network.launch()
    network.ctl("start")
    sensors.start()
    network.await_filter(is_optimal(sensors.y, sensors.d))
    sensors.paused.add(2)
    result = network.await_filter(is_optimal(sensors.y, sensors.d, without=[2]))
    stalled = network.await_status(lambda status: "data_age" in status["nodes"][2])["nodes"][2]
    assert result["state"] == "running" and stalled["state"] == "waiting"
    assert "2.fifo has had no data for" in stalled["reason"] and stalled["late_batches"] > 0
    sensors.paused.clear()
    result = network.await_filter(is_optimal(sensors.y, sensors.d))
    assert "2.fifo has a new writer" in result["warnings"][0]
    numbers, _ = read_output(network.folder / "out.csv")
    assert np.array_equal(numbers, np.arange(len(numbers)))


def test_run_begins_without_an_input_that_has_sent_no_header(network, sensors):
    sensors.paused.add(2)
    network.launch()
    sensors.start()
    network.ctl("start")
    network.await_filter(is_optimal(sensors.y, sensors.d, without=[2]))
    sensors.paused.clear()
    network.await_filter(is_optimal(sensors.y, sensors.d))


def test_run_waits_while_every_input_is_stalled(network, sensors):
    network.launch()
    network.ctl("start")
    sensors.start()
    network.await_status(lambda status: status["iteration"] > 3)
    sensors.paused.update([0, 1, 2])
    held = network.await_status(lambda status: "no data" in status.get("reason", ""))
    assert held["state"] == "waiting"
    sensors.paused.clear()
    network.await_status(lambda status: status["iteration"] > held["iteration"] + 3)


def test_files_play_at_the_rate(network):
    y, _ = small_wiener(network, 1030, rate=1000, live=True, timeout=20)
    path = network.write_to("out.csv")
    began = time.monotonic()
    played = network.local()
    assert time.monotonic() - began >= 1.03  # a lower bound, which no load can break
    assert len(read_output(path)[0]) == len(y)
    assert [node["late_batches"] for node in played["nodes"]] == [0, 0, 0]
    assert played["iteration"] + played["skipped_batches"] == 10 and filter_of(played).any()


@pytest.mark.optimised
def test_reader_that_takes_nothing_costs_rows_but_no_memory(network):
    small_wiener(network, 3_000_000, sizes=(1, 1), rate=1_000_000, batch=20_000, live=True)
    network.write_to(network.fifo("out.fifo"))
    network.launch()
    network.ctl("start")
    with open(network.folder / "out.fifo"):
        result = network.json("wait")
    assert result["state"] == "finished" and result["nodes"][0]["dropped_rows"] > 1_500_000
    assert resident_bytes(network.daemons["n1"].pid, "VmHWM") < 40 * 2 ** 20


def test_autostart_begins_without_a_node_that_never_comes(network):
    y, d = looping(network, autostart=True, timeout=0.3)
    network.launch("n1", "n2", "n4")
    network.await_listening()
    network.await_filter(is_optimal(y, d, without=[2]))
    network.launch("n3")
    network.await_filter(is_optimal(y, d))
    wait_until(lambda: "4 of 4 nodes" in network.log("n3"))
