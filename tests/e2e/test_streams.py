"""Samples in, from files and pipes, and the fused signal out."""
import os

import numpy as np
import pytest

import oracles
from harness import TIME_LIMIT, filter_of, read_output
from recordings import EEG_CSV, mixture, small_wiener


def test_files_and_fifos_give_the_same_filter_and_output(new_network, eeg):
    files, pipes = new_network(), new_network()
    for network in (files, pipes):
        eeg.read_in_place(network, "Fpz")
        network.penalise("l1", 10)
        network.settings["batch"] = 160
        network.write_to("fused.csv", "n4")
    for k, node in enumerate(pipes.nodes):
        node["input"]["path"] = pipes.fifo(f"{k}.fifo")
        pipes.feed(f"{k}.fifo", EEG_CSV.read_bytes(), seed=k)
    pipes.nodes[0]["reference"]["path"] = "0.fifo"
    result, trace = files.traced()
    assert np.array_equal(filter_of(pipes.local()), filter_of(result))
    assert (pipes.folder / "fused.csv").read_bytes() == (files.folder / "fused.csv").read_bytes()

    y, _ = eeg.split("Fpz")
    numbers, rows = read_output(files.folder / "fused.csv")
    assert np.array_equal(numbers, np.arange(len(y)))
    expected = [y[160 * (i + 1):160 * (i + 2)] @ line["filter"] for i, line in enumerate(trace)]
    assert np.allclose(rows[160:], np.vstack(expected), rtol=0, atol=1e-6 * np.abs(rows).max())
    assert rows[:160].std() <= y[:160].std()


@pytest.mark.parametrize("signal", ["fused", "residual"])
def test_reused_batch_is_filtered_after_it_was_learned_from(network, signal):
    y, d = small_wiener(network, 250, outputs=2, reuse=4, precision="f64")
    path = network.write_to("out.csv", "n3", signal=signal)
    _, trace = network.traced()
    assert [line["batch"] for line in trace] == [0] * 4 + [1] * 4  # the short one teaches nothing
    fused = np.vstack([y[:100] @ trace[3]["filter"], y[100:] @ trace[7]["filter"]])
    assert path.read_text().startswith("sample,out1,out2\n0,")
    assert np.allclose(read_output(path)[1], fused if signal == "fused" else d - fused, atol=1e-12)


@pytest.mark.parametrize("name, dtype, full_scale", [
    ("f32", "<f4", 1), ("f64", "<f8", 1), ("s16", "<i2", 2 ** 15), ("s32", "<i4", 2 ** 31)])
def test_raw_formats_are_read_and_written(network, name, dtype, full_scale):
    stored = (np.hstack(mixture(4, 300, 5)) / 20 * full_scale).astype(dtype)
    stored.tofile(network.folder / "in.raw")
    stream = {"path": "in.raw", "format": name, "width": 6}
    network.add(input={**stream, "channels": ["1-3"]}, reference={**stream, "channels": [6]})
    network.add(input={**stream, "channels": [5, 4]})
    network.settings.update(batch="all", reuse=40, precision="f64")
    path = network.write_to("out.raw", format=name)
    x, samples = filter_of(network.local()), stored.astype(float) / full_scale
    y = samples[:, [0, 1, 2, 4, 3]]
    assert oracles.error(x, oracles.least_squares(y, samples[:, 5:])) <= 1e-12
    assert np.allclose(np.fromfile(path, dtype) / full_scale, (y @ x)[:, 0], atol=2 ** -15)


def test_stdin_is_filtered_to_stdout(network):
    y, d = mixture(5, 200, 4)
    network.add(input={"path": "-", "channels": ["a", "b"]},
                reference={"path": "-", "channels": ["d"]})
    network.add(input=network.raw("rest", y[:, 2:]))
    network.settings.update(batch="all", reuse=40)
    network.write_to("-", "n2")
    text = "a,b,d\n" + "".join(f"{a!r},{b!r},{c!r}\n" for a, b, c in np.c_[y[:, :2], d].tolist())
    done = network.ctl("local", input=text.encode())
    _, rows = read_output(done.stdout.splitlines())
    assert np.allclose(rows, y @ oracles.least_squares(y, d), atol=1e-5)
    assert "finished" in done.stderr


def test_output_is_written_while_the_input_is_still_coming(network):
    y, _ = small_wiener(network, 300)
    network.nodes[1]["input"].update(path=network.fifo("in.fifo"), format="f64")
    path = network.write_to(network.fifo("out.fifo"))
    network.save()
    process = network.background("local")
    with open(network.folder / "in.fifo", "wb", buffering=0) as pipe, open(path) as output:
        pipe.write(y[:100, 3:6].tobytes())
        assert [output.readline() for _ in range(101)][-1].startswith("99,")
        pipe.write(y[100:, 3:6].tobytes())
        pipe.close()
        assert len(output.readlines()) == 200
    assert process.wait(TIME_LIMIT) == 0


def test_slow_reader_holds_the_ring_up_and_loses_nothing(network):
    small_wiener(network, 200_000, sizes=(1, 1), batch=2000, timeout=0.2)
    path = network.write_to(network.fifo("out.fifo"))
    network.launch()
    network.ctl("start")
    with open(path) as output:
        status = network.await_status(lambda status: "out.fifo" in status.get("reason", ""))
        assert status["state"] == "waiting" and status["iteration"] < 100
        assert np.array_equal(read_output(output)[0], np.arange(200_000))


def test_reader_that_goes_away_fails_the_run(network):
    small_wiener(network, 100_000, sizes=(1, 1), batch=2000)
    path = network.write_to(network.fifo("out.fifo"))
    network.save()
    process = network.background("local")
    with open(path) as output:
        output.readline()
    assert "out.fifo has gone away" in process.communicate(timeout=TIME_LIMIT)[1]
    assert process.returncode == 1


def test_unequal_inputs_end_at_the_shortest_with_a_warning(network):
    y, _ = small_wiener(network)
    network.raw("y2", y[:437, 3:6])
    path = network.write_to("out.csv")
    (warning,) = network.local()["warnings"]
    assert '"n2"' in warning and "y2.f64" in warning and "437" in warning
    assert len(read_output(path)[0]) == 437


def test_existing_output_is_never_silently_overwritten(network):
    small_wiener(network)
    path = network.write_to("out.csv")
    path.write_text("precious")
    assert "out.csv already exists" in network.refusal()
    network.config["output"]["if_exists"] = "keep"
    assert "out.1.csv" in network.local()["warnings"][0]
    assert (network.folder / "out.1.csv").read_text() == "precious"
    network.ctl("local", "--overwrite")
    assert sorted(network.folder.glob("out*")) == [network.folder / "out.1.csv", path]


def test_output_may_not_be_an_input(network):
    small_wiener(network)
    os.link(network.folder / "y2.f64", network.write_to("same.csv", if_exists="overwrite"))
    assert 'also the input of node "n2"' in network.refusal()


def test_full_disk_fails_the_run(network):
    small_wiener(network)
    network.write_to("/dev/full")
    assert "No space left" in network.refusal(status=1)
