"""Delayed copies of every channel."""
import numpy as np
import pytest
from scipy.io import wavfile

import oracles
from harness import FULL, filter_of, read_output
from recordings import small_wiener


def test_delay_lines_carry_across_batches(network):
    y, _ = small_wiener(network, 330, sizes=(2, 1), batch=50, precision="f64")
    network.problem["taps"] = 4
    path = network.write_to("out.csv")
    result, trace = network.traced()
    delayed = oracles.delayed(y, 4)
    expected = [delayed[50 * (i + 1):50 * (i + 2)] @ line["filter"] for i, line in enumerate(trace)]
    assert np.allclose(read_output(path)[1][50:], np.vstack(expected), atol=1e-12)
    assert result["taps"] == 4 and result["nodes"][0]["bytes_raw"] == 330 * 2 * 8


def test_taps_find_a_delay_and_show_it(network):
    y = np.random.default_rng(1).normal(size=(400, 4))
    network.spread(y, [2, 2], oracles.delayed(y, 3)[:, [8]]).problem["taps"] = 3
    network.penalise("l1", 0.1)
    network.settings.update(batch="all", reuse=10)
    shown = network.ctl("local").stdout.splitlines()
    assert shown[-3] == "1 of 4 channels kept:" and shown[-1].split()[:3] == ["n2", "1", "2"]


@pytest.mark.optimised
@pytest.mark.filterwarnings("ignore:Chunk .non-data. not understood")
def test_microphones_come_near_the_centralised_residual(network, data):
    _, samples = wavfile.read(data / "audio" / "array16.wav")
    samples = samples[:None if FULL else 16_000]
    samples.astype("<i2").tofile(network.folder / "array.s16")
    stream = {"path": "array.s16", "width": 16}
    for k in range(5):
        network.add(input={**stream, "channels": [f"{3 * k + 2}-{3 * k + 4}"]})
    network.nodes[0]["reference"] = {**stream, "channels": [1]}
    network.problem["taps"] = 8
    network.settings.update(batch="all", reuse=1000)
    y, d = oracles.delayed(samples[:, 1:] / 2 ** 15, 8), samples[:, :1] / 2 ** 15
    found, best = (oracles.wiener_cost(y, d, x)
                   for x in (filter_of(network.local()), oracles.least_squares(y, d)))
    print(10 * np.log10(np.array([found, best]) / np.mean(d ** 2)), found / best)
    assert found <= 1.01 * best
