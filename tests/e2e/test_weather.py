"""Hosts of their own, on a network that splits, drops and delays."""
import numpy as np
import pytest

import oracles
from harness import FULL, filter_of, read_output, states_of
from recordings import is_optimal, looping, small_wiener


def test_both_sides_of_a_partition_carry_on_and_then_merge(network, router):
    y, d = looping(network)
    network.secure()
    wires = router()
    network.launch()
    network.ctl("start")
    network.await_filter(is_optimal(y, d))
    wires.side = {1, 3}
    # A node shows as waiting for a moment whenever a batch of its comes late.
    network.await_filter(lambda result: is_optimal(y, d, without=[1, 3])(result)
                         and states_of(result) == ["active", "down", "active", "down"])
    network.prefix = network.prefixes["n2"]
    assert "reference" in network.await_status(lambda s: s["state"] == "waiting")["reason"]
    wires.side = set()
    network.await_filter(is_optimal(y, d))
    network.ctl("stop")
    numbers, _ = read_output(network.folder / "out.csv")
    assert np.array_equal(numbers, np.arange(len(numbers)))


@pytest.mark.optimised
@pytest.mark.parametrize("weather", [{"loss": 0.2}, {"delay": 0.1, "jitter": 0.03}],
                         ids=["loss", "delay"])
def test_bad_network_still_ends_at_the_optimum(network, router, weather):
    """A link that is slow to answer is left out of an epoch, and a line needs more iterations than
    a mesh. So the run ends on its tolerance, and not on a count."""
    y, d = small_wiener(network, 100, [3 if FULL else 2] * 3, batch="all", directions=3,
                        reuse=1000, tolerance=1e-5, precision="f64", autostart=True)
    network.secure()
    wires = router()
    path = network.write_to("out.csv", "n3")
    vars(wires).update(weather)
    network.launch()
    network.await_listening()
    network.await_status(lambda status: status["state"] == "finished")
    wires.loss = 0
    x = filter_of(network.await_filter(lambda result: "down" not in states_of(result)))
    assert oracles.error(x, oracles.least_squares(y, d)) <= 1e-8
    assert np.allclose(read_output(path)[1], y @ x)
