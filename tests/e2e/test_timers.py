"""Every timer follows the `run.timeout` of the present run, not that of a daemon's own file."""
import ctypes
import errno
import os
import signal
import socket
from pathlib import Path

import pytest

from harness import states_of, wait_until
from recordings import small_wiener

# Seconds. A timer that follows this never fires before a test gives up.
LONGEST_TIMEOUT = 3600
PIDFD_GETFD = 438  # the system call's number, which is the same on x86 and Arm


def copy_socket(pid, number):
    """A copy of a descriptor of one of the test's own daemons; None if it is no longer a socket."""
    try:
        process = os.pidfd_open(pid)
    except OSError as error:
        pytest.skip(f"this kernel refuses pidfd_open: {error}")
    copy = ctypes.CDLL(None, use_errno=True).syscall(PIDFD_GETFD, process, number, 0)
    cause = ctypes.get_errno()
    os.close(process)
    if copy < 0 and cause == errno.EBADF:
        return None
    if copy < 0:
        pytest.skip(f"this kernel refuses pidfd_getfd: {os.strerror(cause)}")
    try:
        return socket.socket(fileno=copy)
    except OSError:
        os.close(copy)
        return None


def user_timeouts(daemon):
    """The TCP user timeout in seconds of each of a daemon's connections, by the socket's inode."""
    found = {}
    for entry in Path(f"/proc/{daemon.pid}/fd").iterdir():
        if not (copy := copy_socket(daemon.pid, int(entry.name))):
            continue
        with copy:
            if (copy.proto == socket.IPPROTO_TCP
                    and not copy.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN)):
                milliseconds = copy.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT)
                found[os.fstat(copy.fileno()).st_ino] = milliseconds / 1000
    return found


def await_user_timeout(daemon, seconds):
    """Waits until the daemon has connections, all with this user timeout. Returns their inodes."""
    return set(wait_until(lambda: set((found := user_timeouts(daemon)).values()) == {seconds}
                          and found))


def launch_endless(network, timeout):
    """Starts three idle daemons that keep checkpoints. Returns the folder of those."""
    small_wiener(network, batch="all", reuse=10 ** 9, timeout=timeout)
    for node in network.nodes:
        node["state_dir"] = "state"
    network.launch()
    network.await_listening()
    return network.folder / "state"


def await_checkpoints(path, count=3):
    """Waits until the file has had this many different contents."""
    seen = set()

    def enough():
        if path.exists():
            seen.add(path.read_bytes())
        return len(seen) >= count

    wait_until(enough)


def test_each_run_sets_the_tcp_user_timeout_of_open_and_new_connections(network):
    launch_endless(network, timeout=300)
    network.ctl("status")  # the poll makes the daemons connect
    before = {name: await_user_timeout(daemon, 3000) for name, daemon in network.daemons.items()}
    for timeout in (700, 100):
        network.settings["timeout"] = timeout
        network.ctl("start")
        network.await_status(lambda status: status["iteration"] > 3)
        for name, daemon in network.daemons.items():
            assert await_user_timeout(daemon, 10 * timeout) >= before[name]
        network.ctl("stop")


def test_run_with_a_shorter_timeout_writes_checkpoints_at_its_own_period(network):
    state = launch_endless(network, LONGEST_TIMEOUT)
    network.settings["timeout"] = 0.2
    network.ctl("start")
    for name in network.daemons:
        await_checkpoints(state / f"{name}.checkpoint")


def test_run_with_a_longer_timeout_writes_no_checkpoint_before_its_period(network):
    state = launch_endless(network, timeout=0.2)
    network.settings["timeout"] = LONGEST_TIMEOUT
    network.settings.update(batch=100, reuse=1, rate=1000, live=True)  # lasts 0.6 s
    network.ctl("start")
    assert network.json("wait")["iteration"] > 0
    assert not list(state.iterdir())


@pytest.mark.parametrize("timer", ["checkpoint", "tcp"])
def test_restarted_daemon_takes_the_timeout_of_the_run_that_it_joins(network, timer):
    state = launch_endless(network, LONGEST_TIMEOUT)
    network.settings["timeout"] = 0.5
    network.ctl("start")
    network.await_status(lambda status: status["iteration"] > 3)
    network.kill("n2")
    (state / "n2.checkpoint").unlink(missing_ok=True)
    network.launch("n2", path=network.folder / "n2.yaml")  # the file that it first had
    if timer == "checkpoint":
        await_checkpoints(state / "n2.checkpoint")
    else:
        await_user_timeout(network.daemons["n2"], 5)


def test_status_waits_as_long_as_the_run_does_for_a_mute_node(network):
    launch_endless(network, timeout=0.1)
    network.settings["timeout"] = 5  # above the 4.2 s that the file's timeout would allow
    network.ctl("start")
    network.await_status(lambda status: status["iteration"] > 3)
    network.settings["timeout"] = 0.1
    network.daemons["n3"].send_signal(signal.SIGSTOP)
    states = states_of(network.json("status"))
    network.daemons["n3"].send_signal(signal.SIGCONT)
    assert states[2] == "down" and "down" not in states[:2]
