"""What is installed beside the programs, and what a daemon tells systemd."""
import os
import re
import socket
import subprocess

import pytest

from harness import BUILD, DASFCTL, DASFD, TIME_LIMIT, ROOT, run, wait_until
from recordings import small_wiener

COMMANDS = ["demo", "init", "local", "check", "start", "freeze", "learn", "stop", "wait", "status",
            "filter", "watch", "report", "ping", "keygen"]


def test_systemd_hears_of_readiness_life_status_and_the_end(network):
    small_wiener(network)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(network.folder / "notify"))
        systemd.settimeout(TIME_LIMIT)
        network.launch("n1", env={**os.environ, "NOTIFY_SOCKET": str(network.folder / "notify"),
                                  "WATCHDOG_USEC": "3000000"})
        assert systemd.recv(999) == b"READY=1"
        network.ctl("ping", "--node", "n1")
        assert systemd.recv(999) == b"STATUS=idle until `dasfctl start`\nWATCHDOG=1"
        network.launch("n2", "n3")
        network.ctl("start")
        wait_until(lambda: systemd.recv(999).startswith(b"STATUS=finished, active: iteration 6,"))
        network.daemons["n1"].terminate()
        wait_until(lambda: systemd.recv(999) == b"STOPPING=1")
        assert network.daemons.pop("n1").wait() == 0


@pytest.mark.parametrize("inode, start", [(0, "<3>cannot"), (1, "dasfd: cannot")])
def test_only_the_journal_gets_priorities(tmp_path, inode, start):
    with open(tmp_path / "log", "w") as log:
        facts = os.fstat(log.fileno())
        subprocess.run([DASFD, "-c", tmp_path / "none.yaml"], stderr=log,
                       env={"JOURNAL_STREAM": f"{facts.st_dev}:{facts.st_ino + inode}"})
    assert (tmp_path / "log").read_text().startswith(start)


def manual(path):
    done = run("man", "--warnings", "-l", path, env={**os.environ, "LC_ALL": "C.UTF-8"})
    assert done.stderr == ""
    return done.stdout


def options_of(*command):
    return set(re.findall(r"^ +(?:-., )?(--\w+)", run(*command, "--help").stdout, re.M))


@pytest.mark.optimised
def test_the_manual_names_every_command_and_option():
    assert re.findall(r"^  (\w+)", run(DASFCTL, "--help").stdout, re.M) == COMMANDS
    text = manual(ROOT / "docs" / "man" / "dasfctl.1")
    for command in COMMANDS:
        assert re.search(rf"^ {{7}}{command}\b", text, re.M)
        assert options_of(DASFCTL, command) <= set(re.findall(r"--\w+", text))
    assert options_of(DASFD) <= set(re.findall(r"--\w+", manual(ROOT / "docs" / "man" / "dasfd.8")))
    assert re.search(r"^ +autostart\n +each +daemon", manual(BUILD / "dasf-network.5"), re.M)


@pytest.mark.optimised
@pytest.mark.parametrize("words, offered", [
    ([DASFCTL, "wa"], ["wait", "watch"]),
    ([DASFCTL, "filter", "--c"], ["--config", "--csv"]),
    ([DASFCTL, "status", "-c", ""], []),
    ([DASFD, "--n"], ["--node"]),
])
def test_bash_completes_commands_and_options(words, offered):
    script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
                _dasf "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    done = run("bash", "-c", script, ROOT / "cli" / "completion.bash", *words)
    assert done.stdout.split() == offered
