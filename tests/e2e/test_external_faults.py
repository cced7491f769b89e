"""An external solver that fails: the message, the filter, the restarts, and what is left behind."""
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

from harness import filter_of, read_output, wait_until
from recordings import looping, small_wiener

FAULTY = [sys.executable, "-S", str(Path(__file__).parent / "solvers" / "faulty.py")]


def use_faulty(network, fault=None):
    network.config["solver"] = FAULTY
    network.problem["kind"] = "external"
    if fault:
        set_fault(network, fault)


def set_fault(network, fault):
    (network.folder / "draft").write_text(fault)
    (network.folder / "draft").replace(network.folder / "fault")


def started(network):
    """The ids of the solvers that have been started, each followed by its child's."""
    path = network.folder / "pids"
    return [int(pid) for pid in path.read_text().split()] if path.exists() else []


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def await_none_left(network):
    assert started(network)
    wait_until(lambda: not any(map(is_alive, started(network))))


@pytest.mark.parametrize("fault, words", [
    ("exit", "exited with status 3"),
    ("crash", "died of signal 9"),
    ("hang", "gave no reply within 1.5 s"),
    ("chatter", "gave no reply within 1.5 s"),
    ("rubbish", 'printed "Optimal solution found.??[1m", which is no JSON object'),
    ("endless", "without ending the line"),
    ("twice", "before it was asked"),
    ("nan", "returned NaN or an infinity"),
    ("infinite", "returned NaN or an infinity"),
    ("huge", "too large to compute with"),
    ("short", "wrong shape, 3 x 1; it must be 4 x 1"),
    ("wide", "wrong shape, 4 x 2; it must be 4 x 1"),
    ("flat", "its rows must be lists"),
    ("text", "no number where `filter` needs one"),
    ("no objective", "no number where `objective` needs one"),
    ("error", "reported an error: the problem is infeasible"),
])
def test_fault_fails_a_run_on_recordings_and_names_the_solver(network, fault, words):
    small_wiener(network, sizes=(3, 3), **{"solver_timeout": 1.5} if "within" in words else {})
    use_faulty(network, fault)
    printed = network.refusal(status=1)
    message = printed.splitlines()[-1]
    assert 'node "n1"' in message and "the solver" in message and words in message
    if fault not in ("twice", "huge", "hang", "chatter"):
        assert message.endswith("the last words")
    assert len(printed) < 20000
    await_none_left(network)


@pytest.mark.parametrize("command", ["local", "check"])
@pytest.mark.parametrize("solver, status, words", [
    (["no-such-solver"], 2, "`no-such-solver` cannot be started: No such file"),
    (["./y1.f64"], 2, "make it executable"),
    ([sys.executable, "absent.py"], 1, "can't open file"),
    (["true"], 1, "exited with status 0"),
])
def test_solver_that_cannot_start_is_named(network, command, solver, status, words):
    small_wiener(network, sizes=(3, 3))
    network.config.update(solver=solver, problem={"kind": "external"})
    status = 2 if command == "check" else status
    assert words in network.refusal(command, status=status).splitlines()[-1]


@pytest.mark.parametrize("fault", ["exit", "hang", "nan", "error"])
def test_live_run_keeps_its_filter_and_output_and_restarts_the_solver(network, fault):
    y, _ = looping(network, sizes=(3, 3), timeout=4 if fault == "hang" else 0.7,
                   solver_timeout=1.5 if fault == "hang" else 60, directions=1)
    use_faulty(network)
    network.launch()
    network.ctl("start")
    x = filter_of(network.await_filter(lambda result: result["iteration"] > 2))
    set_fault(network, fault)
    status = network.await_status(lambda status: len(status["warnings"]) == 2)
    assert status["state"] == "running" and all("the solver" in text for text in status["warnings"])
    assert all(node["solver_failures"] > 0 for node in status["nodes"])
    (network.folder / "fault").unlink()
    after = network.await_filter(lambda result: result["iteration"] > status["iteration"] + 6
                                 and (fault == "hang" or result["warnings"] == []))
    assert (len(started(network)) == 4) == (fault == "error")
    network.ctl("stop")
    await_none_left(network)
    numbers, rows = read_output(network.folder / "out.csv")
    assert np.array_equal(filter_of(after), x) and np.array_equal(numbers, np.arange(len(numbers)))
    assert np.mean(np.abs(rows - y[numbers % len(y)] @ x) < 1e-9) > 0.9


def test_other_nodes_learn_while_one_lacks_its_solver_and_its_restarts_slow_down(network):
    looping(network, sizes=(3, 3))
    use_faulty(network)
    network.launch("n1")
    network.config["solver"] = ["./absent"]
    network.launch("n2")
    network.ctl("start")
    status = network.await_status(lambda status: status["iteration"] > 30)
    assert 'node "n2" learns nothing' in status["warnings"][0] and len(status["warnings"]) == 1
    assert 1 <= status["nodes"][1]["solver_failures"] <= 8


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_no_process_is_left_however_the_daemon_ends(network, number):
    small_wiener(network, sizes=(3,), solver_timeout=1000)
    use_faulty(network, "hang")
    network.config["solver"] = ["sh", "-c", '"$@"; exit', "wrapper", *FAULTY]
    network.launch()
    network.ctl("start")
    wait_until((network.folder / "hanging").exists)
    assert network.json("status")["state"] == "running"
    daemon = network.daemons.pop("n1")
    daemon.send_signal(number)
    assert daemon.wait() == (-number if number == signal.SIGKILL else 0)
    await_none_left(network)


def test_stop_ends_a_solve_and_the_next_run_has_a_new_solver(network):
    small_wiener(network, sizes=(3, 3), solver_timeout=1000)
    use_faulty(network, "hang")
    network.launch()
    network.ctl("start")
    wait_until((network.folder / "hanging").exists)
    (network.folder / "fault").unlink()
    network.ctl("stop")
    network.ctl("start")
    assert network.json("wait")["iteration"] == 6
    await_none_left(network)
