"""One node's input goes wrong in an unattended live run, and nobody steps in."""
import contextlib
import datetime
import os
import queue
import struct
import termios
import threading
import time

import numpy as np
import pytest

import oracles
import writers
from harness import TIME_LIMIT, filter_of, read_output, wait_until
from recordings import mixture

RATE, BATCH = 1000, 50
Y, D = mixture(1, BATCH, 9)
COLUMNS = [dict(zip("abcd", block.T)) for block in (np.c_[Y[:, :3], D], Y[:, 3:6], Y[:, 6:])]


class Sensor(threading.Thread):
    """Writes the same batch over and over, by the clock. What it cannot write is lost."""

    def __init__(self, path, columns, began, indexed):
        super().__init__(daemon=True)
        self.path, self.columns, self.began = path, columns, began
        self.names = ["n"] * indexed + list(columns)
        self.fd, self.sample, self.ended, self.orders = None, 0, False, queue.Queue()

    def connect(self):
        self.fd = os.open(self.path, os.O_WRONLY)
        self.write(self.header())

    def disconnect(self):
        fd, self.fd = self.fd, None
        if fd is not None:
            os.close(fd)

    def header(self):
        return (",".join(self.names) + "\n").encode()

    def rows(self, count=1):
        first, self.sample = self.sample, self.sample + max(count, 0)
        return "".join(
            ",".join(str(n if name == "n" else self.columns.get(name, Y[:, 0])[n % BATCH])
                     for name in self.names) + "\n" for n in range(first, self.sample)).encode()

    def write(self, data):
        with contextlib.suppress(BrokenPipeError):
            while data and self.fd is not None:
                data = data[os.write(self.fd, data):]

    def do(self, action):
        """Has the sensor's own thread do something between two rows, and waits for that."""
        done = threading.Event()
        self.orders.put(lambda: (action(), done.set()))
        assert done.wait(TIME_LIMIT)

    def run(self):
        while not self.ended:
            with contextlib.suppress(queue.Empty):
                self.orders.get(timeout=0.02)()
            self.write(self.rows(int((time.monotonic() - self.began) * RATE) - self.sample))
        self.disconnect()


class Site:
    """Three daemons that start by themselves. The third node's sensor is the one that fails."""

    def __init__(self, network):
        self.network, self.sensors, self.path = network, [], network.folder / "3.in"

    def start(self, indexed=True, **keys):
        network, clock = self.network, {"index": "n"} if indexed else {}
        for k in (1, 2, 3):
            network.add(input={"path": f"{k}.in", "channels": ["a", "b", "c"], **clock},
                        state_dir=".")
        network.nodes[0]["reference"] = {"path": network.fifo("1.in"), "channels": ["d"]}
        network.nodes[2]["input"].update(keys)
        network.fifo("2.in")
        network.settings.update(rate=RATE, batch=BATCH, live=True, timeout=0.5, memory=0.3,
                                sketch=400, directions=2, precision="f64", autostart=True)
        network.secure()
        network.write_to("out.csv", "n2")
        network.launch()
        network.await_listening()
        self.sensors = [Sensor(network.folder / f"{k + 1}.in", COLUMNS[k], 0, indexed)
                        for k in range(3)]
        for sensor in self.sensors[:3 if self.path.is_fifo() else 2]:
            sensor.connect()
        began = time.monotonic()
        for sensor in self.sensors:
            sensor.began = began
            sensor.start()
        return self.sensors[2]

    def output_lines(self):
        path = self.network.folder / "out.csv"
        return path.read_bytes().split(b"\n")[1:-1] if path.exists() else []

    def await_optimum(self, nodes=3):
        """Until the error is within 10% of the least that these nodes' channels allow."""
        y = Y[:, :3 * nodes]
        least = np.mean((y @ oracles.least_squares(y, D) - D) ** 2)

        def is_near(result):
            x = np.array(sum((node["filter"] for node in result["nodes"][:nodes]), []))
            return len(x) == 3 * nodes and np.mean((y @ x - D) ** 2) < 1.1 * least
        self.network.await_filter(is_near)

    def await_progress(self):
        """Until there have been more iterations, and more rows of output that hold a number."""
        def output_rows():
            return sum(b"nan" not in line for line in self.output_lines())
        iteration, rows = self.network.json("status")["iteration"], output_rows()
        self.network.await_status(lambda status: status["iteration"] > iteration + 2)
        wait_until(lambda: output_rows() > rows)

    def await_warning(self, words):
        def has_it(status):
            assert status["state"] != "failed"
            return any('"n3"' in text and words in text for text in status["warnings"])
        self.network.await_status(has_it)

    def await_absence(self):
        self.network.await_status(
            lambda status: "3.in cannot be opened: No such" in status["nodes"][2].get("reason", ""))
        self.await_optimum(nodes=2)
        self.await_progress()

    def await_recovery(self, **counts):
        def is_counted(status):
            assert not any(node.get(key) for node in status["nodes"][:2] for key in counts)
            return all(status["nodes"][2].get(key, 0) == count for key, count in counts.items())
        self.network.await_status(is_counted)
        self.await_progress()
        self.await_optimum()

    def await_calm(self, staying=None):
        """Until no warning is about the third input, but for one with the words `staying`."""
        self.network.await_status(lambda status: all(
            "3.in" not in text or (staying and staying in text) for text in status["warnings"]))
        numbers = [int(line.split(b",")[0]) for line in self.output_lines()]
        assert np.all(np.diff(numbers) > 0)


@pytest.fixture
def site(network):
    site = Site(network)
    yield site
    for sensor in site.sensors:
        sensor.ended = True
        sensor.join(TIME_LIMIT)


# What a sensor writes in place of its next rows, and the words of the warning.
BAD_LINES = {
    "message": (lambda rows: b"WARN: battery low\n", "no row of numbers"),
    "half a row": (lambda rows: rows()[:25] + b"\n", "cells number 2"),
    "glued rows": (lambda rows: rows()[:-1] + rows(), "cells number"),
    "noise": (lambda rows: b"\0\0\xff\xfe\x01,\x80\n", "no text"),
    "word": (lambda rows: rows().rsplit(b",", 1)[0] + b",ovf\n", "holds no number"),
}


def test_lines_that_are_no_rows_are_skipped_and_the_node_stays_in_step_without_a_clock(site):
    site.network.fifo("3.in")
    sensor = site.start(indexed=False)
    site.await_optimum()
    for count, (spoil, words) in enumerate(BAD_LINES.values(), 1):
        sensor.do(lambda: sensor.write(spoil(sensor.rows)))
        wait_until(lambda: words in site.network.log("n3"))
        site.await_recovery(bad_rows=count)
    site.await_calm()
    site.await_optimum()


@pytest.mark.parametrize("indexed", [False, True], ids=["no clock", "index"])
def test_header_among_the_rows_is_a_new_writer_with_channels_matched_by_name(site, indexed):
    site.network.fifo("3.in")
    sensor = site.start(indexed)
    site.await_optimum()

    def reboot(names, before):
        sensor.names = list(names)
        sensor.write(before + sensor.header())

    sensor.do(lambda: reboot("cnab", b"17,0.25,-0."))
    site.await_recovery(reopenings=1, bad_rows=1)
    sensor.do(lambda: reboot("nabx", b"Acme 2.1 booting\n"))
    site.await_warning('has no channel "c"')
    site.await_optimum(nodes=2)
    site.await_progress()
    site.await_warning('has no channel "c"')
    sensor.do(lambda: reboot("nxabc", b""))
    site.await_recovery(reopenings=3)
    site.await_calm(staying="has a new writer" if not indexed else None)


def test_fifo_is_opened_when_it_comes_and_when_it_is_made_anew(site):
    sensor = site.start()
    for count in (0, 1):
        site.await_absence()
        sensor.do(lambda: (sensor.disconnect(), os.mkfifo(site.path), sensor.connect()))
        site.await_recovery(reopenings=count)
        if count == 0:
            sensor.do(lambda: (sensor.disconnect(), site.path.unlink()))
    sensor.do(sensor.disconnect)
    site.await_optimum(nodes=2)
    sensor.do(lambda: (site.path.unlink(), os.mkfifo(site.path), sensor.connect()))
    site.await_recovery(reopenings=2)
    site.await_calm()


def plug_in(path):
    """Makes a terminal behind a link, and returns its other end once that has been made raw."""
    device, terminal = os.openpty()
    path.symlink_to(os.ttyname(terminal))
    wait_until(lambda: not termios.tcgetattr(terminal)[3] & termios.ICANON)
    assert termios.tcgetattr(terminal)[5] == termios.B115200
    os.close(terminal)
    return device


def test_serial_device_is_made_raw_each_time_that_it_is_plugged_in(site):
    sensor = site.start(baud=115200)

    def resume(device, first_bytes):
        sensor.fd = device
        sensor.write(first_bytes())

    device = plug_in(site.path)
    sensor.do(lambda: resume(device, lambda: b"\0\xf8boot\r\n" + sensor.header()))
    site.await_recovery(bad_rows=1)
    sensor.do(lambda: (sensor.disconnect(), site.path.unlink()))
    site.await_absence()
    device = plug_in(site.path)
    # It has gone on meanwhile. The first row lacks a digit of its index, and so looks whole.
    sensor.do(lambda: resume(device, lambda: sensor.rows()[1:]))
    site.await_recovery(reopenings=1)
    site.await_calm()


def test_followed_file_may_pause_be_emptied_and_be_rotated(site):
    sensor = site.start(follow=True)

    def begin_file():
        sensor.disconnect()
        sensor.fd = os.open(site.path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        sensor.write(sensor.header())

    sensor.do(begin_file)
    site.await_recovery()
    sensor.do(sensor.disconnect)
    site.await_optimum(nodes=2)
    sensor.do(lambda: setattr(sensor, "fd", os.open(site.path, os.O_WRONLY | os.O_APPEND)))
    site.await_recovery(reopenings=0)
    sensor.do(begin_file)
    site.await_recovery(reopenings=1)
    sensor.do(lambda: (site.path.rename(site.path.with_suffix(".old")), begin_file()))
    site.await_recovery(reopenings=2)
    site.await_calm()


def test_writer_of_a_damaged_wav_is_dropped_and_the_next_is_taken(network):
    network.add(input={"path": network.fifo("in.wav")})
    network.problem["kind"] = "pca"
    network.settings.update(batch=BATCH, live=True, timeout=0.5)
    network.launch()
    network.await_listening()
    network.ctl("start")
    good = writers.wav(Y[:, :2].astype("<f4").tobytes() * 4, 2, 32, floats=True, layout="pipe")
    with open(network.folder / "in.wav", "wb", 0) as pipe:
        pipe.write(good)
        before = network.await_status(lambda status: status["iteration"] > 0)["iteration"]
        pipe.write(good[:20] + struct.pack("<H", 85) + good[22:])
        network.await_status(lambda status: "is compressed" in str(status["warnings"]))
        with pytest.raises(BrokenPipeError):
            wait_until(lambda: pipe.write(bytes(8)) == 0)
    with open(network.folder / "in.wav", "wb", 0) as pipe:
        pipe.write(good)
        network.await_status(lambda status: status["iteration"] > max(before, 4)
                             and "is compressed" not in str(status["warnings"]))


def recorded(network, **keys):
    """One node on a table whose last column is the reference."""
    network.add(input={"path": "in.csv", "channels": ["c1", "c2"], **keys},
                reference={"path": "in.csv", "channels": ["c3"]})
    network.settings.update(batch=10, rate=RATE, precision="f64")
    return writers.table(np.c_[Y[:, :2], D]).encode().splitlines(keepends=True)


@pytest.mark.parametrize("fault", [*BAD_LINES, "header"])
def test_run_that_is_not_live_stops_at_a_bad_line_and_gives_its_place(network, fault):
    lines = recorded(network)
    bad = BAD_LINES[fault][0](lambda: lines[1]) if fault in BAD_LINES else lines[0]
    (network.folder / "in.csv").write_bytes(b"".join(lines[:30] + [bad] + lines[30:]))
    assert "in.csv:31: " in network.refusal()


def test_followed_file_loses_no_row_in_a_run_that_is_not_live(network):
    lines, path = recorded(network), network.folder / "in.csv"
    network.nodes[0]["reference"]["follow"] = True
    output = network.write_to("out.csv")
    path.write_bytes(b"".join(lines[:16]) + lines[16][:9])
    assert "a followed file" in network.ctl("check").stdout
    network.launch()
    network.ctl("start")
    network.await_status(lambda status: status["iteration"] == 1)
    with open(path.rename(network.folder / "old.csv"), "ab") as old:
        old.write(lines[16][9:] + b"".join(lines[17:25]))
    path.write_bytes(b"".join(lines[:1] + lines[25:]))
    network.await_status(lambda status: status["iteration"] == 5)
    wait_until(lambda: output.read_bytes().count(b"\n") == 1 + BATCH)
    assert np.isfinite(read_output(output)[1]).all()


@pytest.mark.parametrize("keys, words", [
    ({"baud": 9600}, "is no serial device"), ({"baud": 0}, "baud"),
    ({"follow": True, "path": "-"}, "needs the path of one file"),
    ({"follow": True, "baud": 9600}, "not both"), ({"time_unit": "ms"}, "the unit of `time`"),
    ({"time": "c1", "time_unit": "hours"}, "time_unit")])
def test_key_that_cannot_apply_is_refused(network, keys, words):
    (network.folder / "in.csv").write_bytes(b"".join(recorded(network, **keys)))
    assert words in network.refusal()


def stamp(form, sample):
    zone = datetime.timezone(datetime.timedelta(hours=-5.5))
    moment = (datetime.datetime(2024, 2, 29, 23, 59, 59, 980000, datetime.timezone.utc)
              + datetime.timedelta(milliseconds=sample))
    return {"utc": moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
            "space": moment.strftime("%Y-%m-%d %H:%M:%S.%f"),
            "offset": moment.astimezone(zone).isoformat(),
            "ns": str(1709251199980000000 + sample * 10 ** 6)}[form]


@pytest.mark.parametrize("form", ["utc", "space", "offset", "ns"])
def test_written_times_are_aligned_with_seconds(network, form):
    (network.folder / "y.csv").write_text("t,a,b\n" + "".join(
        f"{stamp(form, n)},{Y[n, 0]},{Y[n, 1]}\n" for n in range(BATCH)))
    (network.folder / "d.csv").write_text("t,d\n" + "".join(
        f"{1709251199.98 + n / RATE:.3f},{D[n, 0]}\n" for n in range(7, BATCH)))
    network.add(input={"path": "y.csv", "time": "t"}, reference={"path": "d.csv", "time": "t"})
    network.settings.update(batch="all", rate=RATE, precision="f64")
    best = oracles.least_squares(Y[7:, :2], D[7:])
    assert oracles.error(filter_of(network.local()), best) < 1e-12


def test_live_run_skips_bad_lines_in_every_file_of_a_list(network):
    lines = recorded(network)
    for name in ("in.csv", "next.csv"):
        (network.folder / name).write_bytes(b"".join(lines[:30] + [b"WARN: low\n"] + lines[30:]))
    for stream in ("input", "reference"):
        network.nodes[0][stream]["path"] = ["in.csv", "next.csv"]
    network.settings.update(live=True, timeout=20)
    assert network.local()["nodes"][0]["bad_rows"] == 2
