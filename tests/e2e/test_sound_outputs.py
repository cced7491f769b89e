"""Outputs for sound: samples that clip, rates that WAV cannot hold, and pipes that add no delay."""
import os
import re
import select
import struct
import subprocess

import numpy as np
import pytest
from scipy.io import wavfile

from harness import TIME_LIMIT, read_output

RATE = 16000
PERIOD = 320  # rows that a recorder writes at once: 20 ms
WAV_HEADER = 82  # bytes, of an output


def loud_pca(network, rows=40, scale=10, **settings):
    network.problem["kind"] = "pca"
    network.settings.update(settings)
    network.add(input=network.raw("x", scale * np.random.default_rng(1).normal(size=(rows, 2))))


def write_all(network, *paths):
    network.config["output"] = [{"node": "n1", "path": path} for path in paths]


def clip_counts(result):
    """For each warning of clipping: the path, the clipped samples, and all samples."""
    found = (re.search(r"(out\.\w+) .* (\d+) of (\d+) samples were clipped.*f32", warning)
             for warning in result["warnings"])
    return sorted((match[1], int(match[2]), int(match[3])) for match in found if match)


@pytest.mark.parametrize("rows, batch", [(40, "all"), (4000, 100)])
def test_each_integer_output_has_one_warning_with_its_whole_count(network, rows, batch):
    loud_pca(network, rows, batch=batch, rate=RATE)
    write_all(network, "out.csv", "out.wav", "out.s16", "out.s32")
    result = network.local()
    beyond = int(np.sum(np.abs(read_output(network.folder / "out.csv")[1]) > 1))
    assert 0 < beyond < rows and len(result["warnings"]) == 2
    assert clip_counts(result) == [("out.s16", beyond, rows), ("out.s32", beyond, rows)]


def test_clipped_count_is_that_of_the_principal_component_without_a_rate(network):
    loud_pca(network, batch="all")
    x = np.fromfile(network.folder / "x.f64").reshape(-1, 2)
    component = x @ np.linalg.eigh(x.T @ x)[1][:, -1]
    write_all(network, "out.s16")
    assert clip_counts(network.local()) == [("out.s16", np.sum(np.abs(component) > 1), 40)]


def test_output_within_full_scale_has_no_warning(network):
    loud_pca(network, scale=0.1, batch="all", rate=RATE)
    write_all(network, "out.s16", "out.wav")
    assert network.local()["warnings"] == []


@pytest.mark.parametrize("rate, stated", [(0.2, 1), (12.5, 13)])
def test_rate_that_wav_cannot_hold_is_warned_of(network, rate, stated):
    loud_pca(network, batch="all", rate=rate)
    path = network.write_to("out.wav")
    [warning] = network.local()["warnings"]
    assert "out.wav" in warning and f"says {stated} Hz" in warning and f"{rate} Hz" in warning
    assert wavfile.read(path)[0] == stated


def test_live_run_counts_on_in_one_warning_that_is_logged_once(network):
    loud_pca(network, 100000, live=True, rate=1000, batch=50)
    network.write_to("out.s16")
    network.launch()
    network.await_listening()
    network.ctl("start")
    [first] = clip_counts(network.await_status(clip_counts))
    [later] = clip_counts(network.await_status(lambda status: clip_counts(status) > [first]))
    assert first[1] < later[1] <= later[2]
    assert network.log("n1").count("were clipped") == 1


def arecord_header(channels):
    """What `arecord -t wav -f S16_LE` writes to a pipe: its length is a placeholder."""
    return struct.pack("<4sI4s4sIHHIIHH4sI", b"RIFF", 0x80000024, b"WAVE", b"fmt ", 16, 1, channels,
                       RATE, RATE * 2 * channels, 2 * channels, 16, b"data", 0x80000000)


def take(fd, size):
    data = b""
    while len(data) < size:
        assert select.select([fd], [], [], TIME_LIMIT)[0], "rows were held back"
        data += (piece := os.read(fd, size - len(data)))
        assert piece, "the output ended"
    return data


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("path, form", [("out", "wav"), ("out", "s16"), ("-", "wav"), ("-", "s16")])
def test_each_period_of_a_recorder_comes_out_before_the_next_goes_in(network, path, form, live):
    network.problem["kind"] = "pca"
    network.settings.update(live=live, batch=4 * PERIOD, latency=PERIOD / RATE, timeout=TIME_LIMIT)
    network.add(input={"path": network.fifo("in")})
    network.write_to(path if path == "-" else network.fifo(path), format=form)
    network.save()
    # Opened for both reading and writing, a FIFO waits for nobody.
    with open(network.folder / "in", "r+b", buffering=0) as recorder:
        process = network.background("local", stdin=subprocess.DEVNULL)
        with process.stdout if path == "-" else open(network.folder / path, "r+b", 0) as player:
            recorder.write(arecord_header(2))
            random = np.random.default_rng(2)
            for period in range(10):
                recorder.write(random.integers(-3000, 3000, (PERIOD, 2)).astype("<i2").tobytes())
                if form == "wav" and period == 0:
                    assert take(player.fileno(), WAV_HEADER)[-8:] == b"data\xff\xff\xff\xff"
                assert any(take(player.fileno(), PERIOD * (4 if form == "wav" else 2)))
            process.terminate()
            process.communicate(timeout=TIME_LIMIT)
