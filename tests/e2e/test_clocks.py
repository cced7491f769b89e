"""Live networks whose sensors' clocks step, restart, drift, or stamp their rows on arrival."""
import datetime

import numpy as np
import pytest

from harness import read_output
from sensors import RATE, Rig

HOUR = 3600.0137  # no whole number of samples


def named(status, words):
    """The nodes that have a warning with these words."""
    return {node["name"] for node in status["nodes"] for text in status["warnings"]
            if f'node "{node["name"]}"' in text and words in text}


def counts(status, key):
    return [node[key] for node in status["nodes"]]


def assert_goes_on(rig, without=()):
    """After two memories, a node that is out of step would have lost its weights."""
    rig.await_output(RATE // 2)
    return rig.await_optimum(without, after=20)


def await_out(rig, node, words):
    status = rig.network.await_status(lambda status: named(status, words)
                                      and words in status["nodes"][node].get("reason", ""))
    assert status["nodes"][node]["state"] == "waiting" and named(status, words) == {f"n{node + 1}"}


def await_steady(rig):
    """A step can be told from a gap only in a source that has been seen to run in real time."""
    rig.await_optimum(after=10)


def test_clock_that_steps_is_named_and_its_node_stays_in_step(network):
    with Rig(network).running() as rig:
        await_steady(rig)
        rig.sensors[1].clock_offset = HOUR
        status = network.await_status(lambda status: named(status, "its clock has stepped"))
        assert named(status, "3600.014 s ahead") == {"n2"}
        assert counts(assert_goes_on(rig), "clock_steps") == [0, 1, 0]
        rig.sensors[1].clock_offset = 0
        network.await_status(lambda status: not named(status, "its clock has stepped"))
        assert counts(rig.await_optimum(), "clock_steps") == [0, 2, 0]


def test_run_goes_on_when_all_clocks_step_back(network):
    with Rig(network).running() as rig:
        await_steady(rig)
        for sensor in rig.sensors:
            sensor.clock_offset = -HOUR
        network.await_status(lambda status: len(named(status, "3600.014 s back")) == 3)
        assert_goes_on(rig)


def test_daemon_that_restarts_with_a_wrong_clock_stays_out_until_that_is_right(network):
    with Rig(network).running() as rig:
        await_steady(rig)
        network.kill("n3")
        rig.sensors[2].clock_offset = HOUR
        network.launch("n3")
        await_out(rig, 2, "ahead of the run's")
        assert_goes_on(rig, without=[2])
        rig.sensors[2].clock_offset = 0
        assert_goes_on(rig)
        assert read_output(rig.output.read_text().split("\n")[:-1])[0][-1] < rig.sensors[0].count


def test_clock_that_is_ahead_from_the_start_does_not_set_the_start(network):
    rig = Rig(network)
    rig.sensors[1].clock_offset = HOUR
    with rig.running():
        await_out(rig, 1, "ahead of the run's")
        rig.await_optimum(without=[1])
        rig.sensors[1].clock_offset = 0
        rig.await_optimum()


def test_sensor_that_reboots_with_its_index_stays_out(network):
    rig = Rig(network, "index")
    for sensor in rig.sensors:
        sensor.index_offset = 60_000  # so that a fall to 0 is near enough to a wrap at 65,536
    with rig.running():
        await_steady(rig)
        rig.sensors[2].reconnect()
        rig.sensors[2].restart_index()
        await_out(rig, 2, "its index has restarted")
        result = assert_goes_on(rig, without=[2])
        assert counts(result, "clock_steps") == [0, 0, 1]
        assert result["nodes"][2]["state"] == "waiting"


@pytest.mark.parametrize("clock, settings", [("time", {}), ("index", {"latency": 0.04})])
def test_long_gap_of_all_sensors_is_skipped_and_not_filled(network, clock, settings):
    with Rig(network, clock, **settings).running() as rig:
        await_steady(rig)
        for sensor in rig.sensors:
            sensor.losing = True
        network.await_status(lambda status: all(node.get("data_age", 0) > 2
                                                for node in status["nodes"]))
        for sensor in rig.sensors:
            sensor.losing = False
        assert counts(assert_goes_on(rig), "clock_steps") == [0, 0, 0]
        numbers, values = read_output(rig.output.read_text().split("\n")[:-1])
        assert np.diff(numbers).max() > RATE > np.isnan(values).sum()


def test_wild_times_cost_no_row(network):
    with Rig(network).running() as rig:
        await_steady(rig)
        texts = iter(["9e99", *[None] * 9, "0", *[None] * 9, "4e9"])
        rig.sensors[2].stamp = lambda seconds: (
            f"{seconds:.6f}" if (text := next(texts, None)) is None else text)
        network.await_status(lambda status: status["nodes"][2]["clock_steps"] == 2)
        assert counts(assert_goes_on(rig), "missing_samples") == [0, 0, 0]


def test_bursts_that_are_stamped_on_arrival_are_in_step(network):
    rig = Rig(network)
    rig.sensors[1].burst, rig.sensors[2].burst = (12, 12), (4, 20)
    rig.sensors[1].on_arrival = rig.sensors[2].on_arrival = True
    rig.sensors[2].jitter = 0.006
    with rig.running():
        assert_goes_on(rig)


@pytest.mark.parametrize("clock, rate, speed", [
    ("time", RATE, 0.9995), ("time", 250.4, 1), ("index", 250.4, 1), (None, 250.4, 1)])
def test_rate_that_is_off_is_measured_and_keeps_nodes_in_step(network, clock, rate, speed):
    rig = Rig(network, clock, rate=rate)
    rig.sensors[2].speed = speed
    # Arrival times are much coarser than the sensors' own.
    expected = pytest.approx([rate, rate, rate * speed], abs=0.01 if clock == "time" else 0.15)
    with rig.running():
        network.await_status(
            lambda status: [node.get("measured_rate") for node in status["nodes"]] == expected)
        rig.await_optimum()


def test_nodes_may_write_their_times_in_different_units(network):
    rig = Rig(network)
    rig.sensors[0].stamp = lambda seconds: f"{seconds * 1e3:.0f}"
    rig.sensors[1].stamp = lambda seconds: f"{seconds * 1e9:.0f}"
    rig.sensors[2].stamp = lambda seconds: datetime.datetime.fromtimestamp(
        seconds, datetime.timezone.utc).isoformat(timespec="microseconds")
    with rig.running():
        rig.await_optimum()
