"""Links of a live run that pass only some packets, or are slow."""
import numpy as np
import pytest

from harness import filter_of, read_output, states_of
from hosts import blocking
from sensors import RATE, Rig


def is_doubted(status):
    return any("does not pass data" in warning and '"n2"' in warning and '"n3"' in warning
               for warning in status["warnings"])


@pytest.mark.parametrize("fault", ["tcp", "large"])
def test_ring_goes_round_a_link_that_passes_only_pings_or_small_packets(network, router, fault):
    rig = Rig(network, memory=2, sketch=400)
    wires = router()
    with rig.running():
        rig.await_optimum()
        wires.passes = blocking(fault, 2, 3)
        network.await_status(is_doubted)
        rig.await_optimum(after=30)
        rig.await_output()
        wires.passes = blocking(None, 2, 3)
        network.await_status(lambda status: not is_doubted(status))
        rig.await_optimum(after=10)
    numbers = read_output(rig.output)[0]
    assert np.array_equal(numbers, np.arange(len(numbers)))


@pytest.mark.optimised
def test_output_keeps_up_when_a_round_trip_outlasts_a_batch(network, router):
    """A step takes over three batches, so a ring that took each in turn would never catch up."""
    rig = Rig(network, memory=2, timeout=3)
    wires = router()
    with rig.running():
        rig.await_optimum()
        wires.delay = 0.15
        network.await_status(lambda status: status["skipped_batches"] > 40)
        result = rig.await_optimum(after=3)
        assert any("longer than a batch lasts" in warning for warning in result["warnings"])

        def is_near(status):
            behind = (rig.sensors[0].count - status["nodes"][0]["samples"]) / RATE
            return behind < 3 and abs(status["nodes"][0]["lag"] - behind) < 2

        network.await_status(is_near)
        rig.await_output()


def test_runs_that_began_apart_merge_in_step(network, router):
    """All nodes share one source. A node that is out of step would get no part in its filter."""
    rig = Rig(network, memory=2)
    for sensor in rig.sensors:
        sensor.table[:, :4] += 2 * rig.reference[::-1, None]
    del network.nodes[0]["reference"]
    network.problem.update(kind="pca")
    wires = router()
    wires.side, rig.sensors[2].unplugged = {2}, True
    with rig.running():
        network.await_status(lambda status: status["iteration"] > 10)
        rig.sensors[2].unplugged = False
        network.prefix = network.prefixes["n3"]
        network.await_status(lambda status: status["iteration"] > 3)
        wires.side = set()
        network.await_filter(lambda result: states_of(result) == ["active"] * 3 and np.allclose(
            np.abs(filter_of(result)), 12 ** -0.5, atol=0.05))
