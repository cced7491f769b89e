"""Outputs whose reader restarts, whose disk fills up, or which are rotated."""
import fcntl
import os
import select
import signal
import subprocess

import numpy as np
import pytest
from scipy.io import wavfile

from harness import TIME_LIMIT, read_output, states_of, wait_until
from host_faults import faulty_host
from recordings import looping, small_wiener
from sensors import EPOCH, RATE, Rig


def write_all(network, *paths, node="n2", **keys):
    """Adds outputs to any that the network has."""
    earlier = network.config.get("output", [])
    network.config["output"] = ([earlier] if isinstance(earlier, dict) else earlier) + [
        {"node": node, "path": path, **keys} for path in paths]
    return [network.folder / path for path in paths]


def size_of(path):
    return path.stat().st_size if path.exists() else 0


def await_growth(*paths):
    sizes = [size_of(path) for path in paths]
    wait_until(lambda: all(size_of(path) > max(size, 300) for path, size in zip(paths, sizes)))


def await_trouble(network, *causes):
    """Waits until n2 is warned of for each cause, and the ring goes on while it drops more rows."""
    first = network.await_status(lambda status: all(
        any(cause in warning and 'node "n2"' in warning for warning in status["warnings"])
        for cause in causes))
    later = network.await_status(
        lambda status: status["iteration"] > first["iteration"] + 2
        and states_of(status) == ["active"] * 3
        and status["nodes"][1]["dropped_rows"] > first["nodes"][1]["dropped_rows"])
    assert later["nodes"][0]["dropped_rows"] == 0


def await_calm(network):
    return network.await_status(lambda status: status["state"] == "running" and not any(
        "output" in warning for warning in status["warnings"]))


class Reader:
    """Of a FIFO."""

    def __init__(self, path):
        self.fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK)

    def await_bytes(self):
        assert select.select([self.fd], [], [], TIME_LIMIT)[0]

    def take(self, size):
        data = b""
        while len(data) < size:
            self.await_bytes()
            data += (piece := os.read(self.fd, size - len(data)))
            assert piece, "the output ended"
        return data

    def take_samples(self):
        """The numbers of the first rows, which must follow a header."""
        lines = self.take(1001).decode().split("\n")[:-1]
        assert lines[0] == "sample,out1"
        return list(read_output(lines)[0])

    def close(self):
        os.close(self.fd)


def test_each_reader_of_a_fifo_gets_a_header_and_whole_rows(network):
    rig = Rig(network, timeout=0.5)
    (path,) = write_all(network, network.fifo("out.fifo"))
    with rig.running():
        await_trouble(network, "out.fifo has no reader")
        samples = (reader := Reader(path)).take_samples()
        reader.await_bytes()
        reader.close()  # with rows unread, most likely from the middle of one
        await_trouble(network, "out.fifo has gone away")
        samples += (reader := Reader(path)).take_samples()

        # A reader that is replaced between two writes.
        network.daemons["n2"].send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, network.daemons["n2"].pid, os.WSTOPPED)
        while select.select([reader.fd], [], [], 0)[0]:
            os.read(reader.fd, 65536)
        reader.close()
        reader = Reader(path)
        network.daemons["n2"].send_signal(signal.SIGCONT)
        samples += reader.take_samples()

        path.unlink()
        reader.close()
        await_trouble(network, "out.fifo: No such file")
        os.mkfifo(path)
        samples += (lingering := Reader(path)).take_samples()
        path.unlink()
        os.mkfifo(path)
        samples += (reader := Reader(path)).take_samples()
        assert np.all(np.diff(samples) > 0)
        await_calm(network)
        rig.await_output(25)
        lingering.close()
        reader.close()


def test_reader_that_stalls_is_warned_of_and_then_gets_every_row(network):
    rig = Rig(network, timeout=0.3)
    (path,) = write_all(network, network.fifo("out.fifo"))
    (whole,) = write_all(network, "whole.csv")
    reader = Reader(path)
    fcntl.fcntl(reader.fd, fcntl.F_SETPIPE_SZ, 4096)
    with rig.running():
        network.await_status(lambda status: any(
            'out.fifo is not keeping up; node "n2"' in warning for warning in status["warnings"]))
        fcntl.fcntl(reader.fd, fcntl.F_SETPIPE_SZ, 2 ** 18)
        samples = reader.take_samples()
        assert await_calm(network)["nodes"][1]["dropped_rows"] == 0
        network.ctl("stop")
    reader.close()
    assert samples == list(read_output(whole)[0][:len(samples)])


def test_full_disk_costs_rows_that_are_counted_and_leaves_the_others_in_place(network):
    rig = Rig(network, timeout=0.5, precision="f64")
    (disk := network.folder / "disk").mkdir()
    mount = ["unshare", "--map-root-user", "--mount", "sh", "-ec",
             'mount -t tmpfs -o size=1m tmpfs "$0"; exec "$@"', str(disk)]
    if subprocess.run([*mount, "true"], capture_output=True).returncode != 0:
        pytest.skip("this machine gives no mount namespace for a small disk")
    network.prefixes["n2"] = mount
    write_all(network, "disk/out.csv", "disk/out.npy")
    (whole,) = write_all(network, "whole.csv")
    with rig.running():
        disk = type(disk)(f"/proc/{network.daemons['n2'].pid}/root{disk}")
        await_growth(disk / "out.csv", disk / "out.npy")
        with pytest.raises(OSError, match="No space"):
            (disk / "ballast").write_bytes(bytes(2 ** 20))
        await_trouble(network, "out.csv: No space left", "out.npy: No space left")
        (disk / "ballast").unlink()
        await_calm(network)
        network.ctl("stop")
        dropped = network.json("status")["nodes"][1]["dropped_rows"]
    every, values = read_output(whole)
    expected = np.full(every[-1] + 1, np.nan)
    expected[every] = values[:, 0]
    numbers, rows = read_output(disk / "out.csv")
    array = np.load(disk / "out.npy")[:, 0]
    assert np.all(np.diff(numbers) > 0) and numbers[-1] == every[-1] == len(array) - 1
    np.testing.assert_array_equal(rows[:, 0], expected[numbers])
    np.testing.assert_array_equal(array, np.where(np.isnan(array), np.nan, expected))
    lost = [len(every) - len(numbers), np.sum(np.isnan(array) & ~np.isnan(expected))]
    assert min(lost) > 0 and sum(lost) <= dropped <= sum(lost) + np.isnan(values).sum()


def test_limit_on_a_files_size_fails_a_recorded_run_after_a_whole_row(network):
    small_wiener(network)
    path = network.write_to("out.csv")
    network.prefix = ["prlimit", "--fsize=4001"]
    assert "out.csv: File too large" in network.refusal(status=1)
    assert path.read_text().endswith("\n") and len(read_output(path)[0]) % 100 == 0


def test_sighup_begins_new_files_where_the_renamed_ones_ended(network):
    rig = Rig(network, precision="f64")
    paths = write_all(network, "a.csv", "a.npy", "a.wav", "a.f64")
    (whole,) = write_all(network, "whole.csv")
    with rig.running():
        await_growth(*paths)
        for path in paths:
            path.rename(path.with_stem("old"))
        paths[0].touch()  # as logrotate's `create` does
        for _ in range(2):
            for daemon in network.daemons.values():
                daemon.send_signal(signal.SIGHUP)
            await_growth(*paths)
        network.ctl("stop")
        assert network.json("status")["nodes"][1]["dropped_rows"] == 0
    for daemon in network.daemons.values():
        daemon.send_signal(signal.SIGHUP)  # they are idle now, and must live to end with status 0

    def joined(path, read):
        return np.concatenate([np.ravel(read(part)) for part in (path.with_stem("old"), path)])

    numbers, values = read_output(whole)
    expected = np.full(numbers[-1] + 1, np.nan)
    expected[numbers] = values[:, 0]
    assert paths[0].read_text().startswith("sample,out1\n")
    np.testing.assert_array_equal(joined(paths[0], lambda path: read_output(path)[0]), numbers)
    np.testing.assert_array_equal(joined(paths[1], np.load), expected)
    np.testing.assert_array_equal(joined(paths[2], lambda path: wavfile.read(path)[1]),
                                  np.nan_to_num(expected).astype("f4"))
    np.testing.assert_array_equal(joined(paths[3], np.fromfile), expected)


def test_live_file_that_is_removed_or_emptied_begins_again(network):
    looping(network)
    removed, emptied = write_all(network, "a.csv", "b.csv")
    network.launch()
    network.ctl("start")
    await_growth(removed, emptied)
    removed.unlink()

    def begins_again():
        """It is emptied again if that fell in the middle of a write."""
        os.truncate(emptied, 0)
        wait_until(lambda: size_of(emptied) > 0)
        return emptied.read_text().startswith("sample,out1\n")

    wait_until(begins_again)
    await_growth(removed)
    assert removed.read_text().startswith("sample,out1\n")


def test_hangup_of_a_local_runs_terminal_stops_it_in_good_order(network):
    looping(network)
    network.save()
    process = network.background("local", start_new_session=True,
                                 preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL))
    await_growth(network.folder / "out.csv")
    os.killpg(process.pid, signal.SIGHUP)
    assert "died" not in process.communicate(timeout=TIME_LIMIT)[1]
    assert not network.running_daemons()


def test_live_local_run_ends_with_the_reader_of_its_stdout(network):
    looping(network)
    network.write_to("-")
    network.save()
    process = network.background("local")
    process.stdout.readline()
    process.stdout.close()
    assert process.wait(TIME_LIMIT) == 1 and "gone away" in process.stderr.read()


def test_late_node_carries_on_only_in_files_of_its_own_shape(network):
    looping(network, sizes=(3, 3, 3), autostart=True, timeout=0.3)
    paths = write_all(network, "wide.npy", "single.npy", "slow.wav", "other.csv", node="n3")
    np.save(paths[0], np.ones((3, 2)))
    np.save(paths[1], np.ones((4, 1), "f4"))
    wavfile.write(paths[2], 500, np.ones(40, "f4"))
    paths[3].write_text("sample,out1,nodes\n0,1,3\n")
    earlier = [path.read_bytes() for path in paths]
    network.launch("n1", "n2")
    await_growth(network.folder / "out.csv")
    network.launch("n3")
    await_growth(*paths)
    network.kill("n3")
    network.launch("n3")
    await_growth(*paths)
    network.ctl("stop")
    assert [path.with_stem(path.stem + ".1").read_bytes() for path in paths] == earlier
    assert not list(network.folder.glob("*.2.*"))
    numbers, rows = read_output(paths[3])
    np.testing.assert_array_equal(np.load(paths[0])[numbers], rows)
    assert wavfile.read(paths[2])[0] == 1000


def test_restarted_daemon_keeps_its_place_in_a_rotated_file(network):
    looping(network, sizes=(3, 3, 3), autostart=True, timeout=0.3)
    (path,) = write_all(network, "out.npy")
    try:
        os.setxattr(network.folder, "user.test", b"")
    except OSError:
        pytest.skip("this file system has no extended attributes")
    network.launch()
    await_growth(path)
    old = path.rename(path.with_stem("old"))
    network.daemons["n2"].send_signal(signal.SIGHUP)
    await_growth(path)
    network.kill("n2")
    network.launch("n2")
    await_growth(path)
    network.ctl("stop")
    numbers, rows = read_output(network.folder / "out.csv")
    np.testing.assert_array_equal(np.r_[np.load(old), np.load(path)][numbers[-50:]], rows[-50:])


def test_error_on_closing_an_output_fails_the_run(network):
    small_wiener(network)
    network.prefix = faulty_host(network.folder, FAULTY_CLOSE=network.write_to("out.csv", "n2"))
    assert "out.csv: Disk quota exceeded" in network.refusal(status=1)


def test_filter_that_does_not_fit_a_pipe_leaves_the_earlier_output_whole(network):
    y, _ = small_wiener(network)
    (network.folder / "filter.json").write_text(network.ctl("local", "--json").stdout)
    network.config["filter_file"] = "filter.json"
    network.nodes[1]["input"] = {"path": network.fifo("in.fifo")}
    network.feed("in.fifo", b"p,q,r\n" + b"1,2,3\n" * len(y))
    (path := network.write_to("out.csv")).write_text("precious")
    assert "filter.json" in network.ctl("local", "--overwrite", status=2).stderr
    assert path.read_text() == "precious"


def test_columns_give_the_inputs_time_and_the_nodes_in_each_row(network):
    rig = Rig(network, timeout=0.5)
    (path,) = write_all(network, "more.csv", columns=["nodes", "time"])

    def await_nodes(count):
        wait_until(lambda: size_of(path) > 300
                   and path.read_text().split("\n")[-2].split(",")[2] == str(count))

    with rig.running():
        rig.await_optimum()
        await_nodes(3)
        network.ctl("freeze")
        await_growth(path)
        await_nodes(3)
        rig.sensors[2].losing = True
        await_nodes(2)
        network.ctl("stop")
    assert path.read_text().startswith("sample,out1,nodes,time\n")
    rows = read_output(path)[1]
    rows = rows[(rows[:, 1] == 3) & np.isfinite(rows[:, 0])][-25:]
    taken = (rows[:, 2] - EPOCH) * RATE  # the sensors' own count, at which the reference is known
    np.testing.assert_allclose(taken, np.round(taken), atol=1e-2)
    assert np.median(abs(rows[:, 0] - rig.reference[np.round(taken).astype(int)])) < 0.5


def test_time_without_a_clock_counts_seconds_from_the_first_sample(network):
    small_wiener(network, rate=300)
    path = network.write_to("out.csv", columns="time")
    network.local()
    np.testing.assert_allclose(read_output(path)[1][:, 1], np.arange(600) / 300, atol=1e-9)


@pytest.mark.parametrize("path, columns, message", [
    ("out.npy", ["time"], "output.columns is only for csv, and this output is npy"),
    ("out.csv", ["date"], 'may hold time and nodes, not "date"'),
    ("out.csv", ["time", "nodes", "time"], "holds time twice")])
def test_columns_that_cannot_be_written_are_refused(network, path, columns, message):
    small_wiener(network)
    network.write_to(path, columns=columns)
    assert message in network.refusal("check")
