"""Several outputs on any nodes, and each node's cleaned channels."""
import numpy as np
import pytest
from scipy import ndimage, signal

from harness import blocks_of, filter_of, read_output, total
from recordings import DATA, mixture, small_wiener

LINE = [(0, 1), (1, 2)]


def write_all(network, *outputs):
    """Each output is a node's name and a signal. Returns their paths."""
    network.config["output"] = [{"node": node, "path": f"{node}-{k}.csv", "signal": wanted}
                                for k, (node, wanted) in enumerate(outputs)]
    return [network.folder / output["path"] for output in network.config["output"]]


def patterns_of(y, s):
    return np.linalg.lstsq(s, y, rcond=None)[0].T


@pytest.mark.parametrize("links", [None, LINE], ids=["mesh", "line"])
def test_every_output_of_a_recording_is_that_of_the_final_filter(network, links):
    y, d = small_wiener(network, outputs=2, batch="all", reuse=5, precision="f64")
    if links:
        network.link(links)
    paths = write_all(network, ("n3", "fused"), ("n2", "residual"), ("n1", "cleaned"),
                      ("n3", "cleaned"), ("n1", "fused"), ("n3", "fused"))
    result = network.local()
    s = y @ filter_of(result)
    cleaned = y - s @ patterns_of(y, s).T
    for path, expected in zip(paths, [s, d - s, cleaned[:, :3], cleaned[:, 6:], s, s]):
        np.testing.assert_allclose(read_output(path)[1], expected, atol=1e-9)
    np.testing.assert_allclose(result["nodes"][2]["patterns"], patterns_of(y, s)[6:], atol=1e-9)


@pytest.mark.parametrize("settings", [{}, {"memory": 5}, {"latency": 0.3}], ids=str)
def test_signals_written_together_are_those_written_alone(new_network, settings):
    written = []
    for outputs in ([("n3", "fused"), ("n2", "residual")], [("n3", "fused")], [("n2", "residual")]):
        network = new_network()
        y, d = mixture(1, 630, 9)
        y[130, 4] = d[250] = np.nan
        network.spread(y, [3, 3, 3], d).link(LINE)
        network.settings.update(batch=100, rate=100, precision="f64", **settings)
        paths = write_all(network, *outputs)
        network.local()
        written += [read_output(path)[1] for path in paths]
    np.testing.assert_allclose(written[0], written[2], atol=1e-9)
    np.testing.assert_allclose(written[1], written[3], atol=1e-9)
    assert [list(np.flatnonzero(np.isnan(rows))) for rows in written[:2]] == [[130], [130, 250]]


def test_stream_is_cleaned_with_fading_sums_of_earlier_batches(network):
    y, _ = small_wiener(network, samples=1200, rate=100, memory=3, precision="f64")
    fused, cleaned = write_all(network, ("n1", "fused"), ("n2", "cleaned"))
    network.local()
    s, own = read_output(fused)[1], y[:, 3:6]
    expected, cross, power = own.copy(), 0, 0
    for first in range(100, 1200, 100):  # the first batch has only the random start
        rows = slice(first, first + 100)
        expected[rows] -= s[rows] @ cross.T / power if first > 100 else 0
        cross = np.exp(-1 / 3) * cross + own[rows].T @ s[rows]
        power = np.exp(-1 / 3) * power + s[rows].T @ s[rows]
    np.testing.assert_allclose(read_output(cleaned)[1], expected, atol=1e-9)


def test_cleaned_channels_have_their_names_and_no_columns_for_taps(network):
    y, d = mixture(1, 500, 4)
    y[7, 1] = np.nan
    np.savetxt(network.folder / "y.csv", y, delimiter=",", header="Fz,Cz,Pz,Oz", comments="")
    network.add(input={"path": "y.csv", "channels": ["Cz", "Fz"]}, reference=network.raw("d", d))
    network.add(input={"path": "y.csv", "channels": ["Pz", "Oz"]})
    network.problem["taps"] = 3
    network.settings.update(batch="all", reuse=4, precision="f64")
    fused, cleaned = write_all(network, ("n2", "fused"), ("n1", "cleaned"))
    network.local()
    s, rows = read_output(fused)[1], read_output(cleaned)[1]
    whole = np.isfinite(s[:, 0])
    assert cleaned.read_text().startswith("sample,Cz,Fz\n") and np.isnan(rows[~whole]).all()
    own, s = y[whole][:, [1, 0]], s[whole]
    np.testing.assert_allclose(rows[whole], own - s @ patterns_of(own, s).T, atol=1e-9)


def test_fused_signal_crosses_each_link_once_as_forecast(network):
    small_wiener(network, samples=40000, sizes=[2] * 5, batch=4000)
    network.link([(k, k + 1) for k in range(4)])
    write_all(network, *[(f"n{k + 1}", "cleaned") for k in range(5)])
    forecast = total(network.json("check"), "batch_bytes_sent")
    sent = total(network.local(), "bytes_sent")
    # Four links, up and down; and the reference, from one end to the updater, two links on average.
    assert sent == pytest.approx(40000 * 4 * (4 + 4 + 2), rel=0.02)
    assert 10 * forecast == pytest.approx(sent, rel=0.02)


@pytest.mark.parametrize("outputs, message", [
    ([{"node": "n1", "path": "a.csv"}, {"node": "n1", "path": "a.csv", "signal": "cleaned"}],
     'node "n1" writes'),
    ([{"node": "n1", "path": "a.csv"}, {"node": "n2", "path": "a.csv"}], "would both write"),
    ([{"node": "n1", "path": "-"}, {"node": "n2", "path": "-"}], "would both write"),
    ([{"node": "n4", "path": "a.csv", "signal": "cleaned"}], "has no channels to clean"),
    ([{"node": "n1", "path": "a.csv"}, {"node": "n2", "path": "y3.f64"}], "is also the input"),
    (["a.csv"], "output must be")])
def test_outputs_that_cannot_be_written_are_refused(network, outputs, message):
    y, d = mixture(1, 200, 9)
    network.spread(y, [3, 3, 3]).add(reference=network.raw("d", d))
    network.settings["batch"] = 100
    network.config["output"] = outputs
    assert message in network.refusal()


class Blinks:
    """The blinks of a recording, and the two scores of removing them."""

    def __init__(self, eeg):
        self.eeg, self.y = eeg, eeg.filtered
        slow = signal.sosfiltfilt(signal.butter(2, 10, fs=160, output="sos"),
                                  self.y[:, eeg.names.index("Fpz")])
        self.inside = ndimage.binary_dilation(slow > 150, np.ones(2 * 40 + 1, bool))

    def scores(self, cleaned, rows=slice(None)):
        """The signal-to-error ratio outside blinks and the artefact-to-residue ratio inside, in dB.
        Channels count by their share of the blinks' power."""
        y, cleaned, inside = self.y[rows], cleaned[rows], self.inside[rows]

        def power(x, where):
            return np.mean(x[where] ** 2, axis=0)

        share = np.maximum(power(y, inside) - power(y, ~inside), 0)
        ratios = [power(y, ~inside) / power(y - cleaned, ~inside),
                  power(y, inside) / power(cleaned, inside)]
        return np.array([10 * np.log10(ratio) @ share / share.sum() for ratio in ratios])

    def remove(self, network, **settings):
        """Runs eight nodes of eight. Returns the result, and all nodes' cleaned channels."""
        for block in blocks_of([8] * 8):
            network.add(input={"path": str(DATA / "eeg" / "S001R03.edf"),
                               "channels": self.eeg.names[block]})
        network.nodes[0]["labels"] = network.raw("blinks", np.where(self.inside, 1, 2))
        network.problem["kind"] = "max-snr"
        network.settings.update(highpass=1, **settings)
        paths = write_all(network, *[(node["name"], "cleaned") for node in network.nodes])
        result = network.local()
        return result, np.hstack([read_output(path)[1] for path in paths])


@pytest.mark.optimised
def test_blinks_are_removed_on_every_node_from_a_recording_and_from_a_stream(new_network, eeg):
    blinks = Blinks(eeg)
    _, whole = blinks.remove(new_network(), batch="all", reuse=400, tolerance=1e-4, directions=3)
    np.testing.assert_allclose(blinks.scores(whole), [7.07, 6.91], atol=0.1)
    result, streamed = blinks.remove(new_network(), batch=320, memory=60, sketch=640)
    second_half = slice(10000, None)
    assert total(result, "bytes_sent") < 0.7 * total(result, "bytes_raw")
    assert np.all(blinks.scores(streamed, second_half) > blinks.scores(whole, second_half) - 1.5)
