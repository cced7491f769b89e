"""Compose, the package and systemd, in containers. DASF_BASE names an image of Debian."""
import io
import json
import os
import re
import subprocess

import numpy as np
import pytest

import oracles
from harness import FULL, TIME_LIMIT, ROOT, filter_of, run, states_of, wait_until

pytestmark = pytest.mark.docker
whole = pytest.mark.skipif(not FULL, reason="it builds once more; `./run test docker` runs it")

NAME = f"dasf-test-{os.getpid()}"
BASE = os.environ.get("DASF_BASE", "debian:bookworm-slim")
NODES = ["front", "left", "crown", "right", "back"]
BUILDING = 1800  # seconds


def docker(*words, **options):
    return run("docker", *words, **options).stdout.strip()


def tried(*words):
    return subprocess.run(["docker", *words], capture_output=True, text=True, timeout=TIME_LIMIT)


@pytest.fixture(autouse=True, scope="module")
def engine():
    if subprocess.run("docker info", shell=True, capture_output=True).returncode != 0:
        pytest.skip("Docker does not run here")


@pytest.fixture
def start():
    """Starts containers, and removes them afterwards."""
    started = []

    def start_one(*words):
        started.append(docker("run", "--detach", *words))
        return started[-1]

    yield start_one
    for container in started:
        docker("rm", "--force", "--volumes", container)


@pytest.fixture
def compose():
    environment = {**os.environ, "COMPOSE_PROJECT_NAME": NAME, "DASF_IMAGE": "dasf-test"}

    def call(*words):
        return run(ROOT / "run", "compose", *words, env=environment,
                   timeout=BUILDING).stdout.strip()

    yield call
    call("down", "--volumes")


def test_compose_reaches_the_centralised_filter_and_heals(compose, start):
    compose()
    box = {name: compose("ps", "-q", name) for name in NODES}

    def inspect(name, field):
        return docker("inspect", "--format", "{{%s}}" % field, box[name])

    def result_where(condition):
        def look():
            done = tried("exec", box["front"], "dasfctl", "filter", "--json")
            return done.returncode == 0 and condition(result := json.loads(done.stdout)) and result
        return wait_until(look)

    def is_central(result):
        x = filter_of(result)
        return ({"active", "silent"} >= set(states_of(result)) and x.shape == best.shape
                and np.array_equal(x != 0, best != 0) and oracles.error(x, best) < 1e-3)

    def await_rejoining(name):
        """Its samples count again, and the filter is whole some turns later."""
        k = NODES.index(name)
        back = result_where(lambda result: states_of(result)[k] == "active")
        result_where(lambda result: result["iteration"] > back["iteration"] + 5
                     and is_central(result)
                     and result["nodes"][k]["samples"] > back["nodes"][k]["samples"])

    tables = [np.loadtxt(io.StringIO(docker("exec", box["front"], "cat", f"/srv/dasf/{name}.csv")),
                         delimiter=",", skiprows=1) for name in NODES]
    best = oracles.lasso(np.hstack([table[:, :12] for table in tables]), tables[0][:, 12:], 0.15)
    result_where(is_central)
    wait_until(lambda: all(inspect(name, ".State.Health.Status") == "healthy" for name in NODES))
    assert docker("exec", box["back"], "id", "-u") != "0"

    # `docker kill` counts as a wish to stop, so the daemon is killed from within.
    daemon = docker("exec", box["crown"], "cat", "/proc/1/task/1/children").split()[0]
    tried("exec", box["crown"], "bash", "-c", f"kill -9 {daemon}")
    wait_until(lambda: inspect("crown", ".RestartCount") == "1")
    await_rejoining("crown")

    network = f"{NAME}_default"
    address = f'(index .NetworkSettings.Networks "{network}").IPAddress'
    before = inspect("back", address)
    docker("network", "disconnect", network, box["back"])
    alone = result_where(lambda result: states_of(result)[4] == "down")
    result_where(lambda result: result["iteration"] > alone["iteration"] + 2)
    start("--network", network, "--init", BASE, "sleep", "infinity")  # takes the address
    docker("network", "connect", "--alias", "back", network, box["back"])
    assert inspect("back", address) != before
    await_rejoining("back")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """An image with nothing but the package, and one with systemd as well."""
    folder = tmp_path_factory.mktemp("package")
    package = ROOT / run(ROOT / "run", "package", timeout=BUILDING).stdout.strip()
    (folder / "dasf.deb").write_bytes(package.read_bytes())
    (folder / "Dockerfile").write_text(f"""
        FROM {BASE} AS clean
        COPY dasf.deb /
        RUN apt-get update -qq && apt-get install -y -qq --no-install-recommends /dasf.deb
        FROM clean
        RUN apt-get install -y -qq --no-install-recommends systemd
        ENV container=docker""")
    images = [f"{NAME}-clean", f"{NAME}-systemd"]
    docker("build", "--target", "clean", "--tag", images[0], folder, timeout=BUILDING)
    docker("build", "--tag", images[1], folder, timeout=BUILDING)
    yield images
    docker("rmi", *images)


def assert_demo_runs(container):
    assert json.loads(docker("exec", container, "dasfctl", "demo",
                             "--json"))["central_error"] < 1e-3


@whole
def test_the_package_works_in_a_clean_container_and_leaves_again(installed, start):
    container = start("--network", "none", "--init", installed[0], "sleep", "infinity")
    assert_demo_runs(container)
    files = docker("exec", container, "dpkg", "--listfiles", "dasf")
    for name in ("dasfd.8", "dasfctl.1", "dasf-network.5", "completions/dasfctl", "dasfd.service",
                 "dasfd@.service", "examples/network.yaml"):
        assert name in files
    docker("exec", container, "id", "dasf")
    docker("exec", container, "dpkg", "--purge", "dasf")


@whole
def test_meson_installs_what_outlives_its_source(start, tmp_path):
    run("git", "clone", "--quiet", ROOT, tmp_path / "clone")
    container = start("--init", BASE, "sleep", "infinity")
    docker("cp", tmp_path / "clone", f"{container}:/clone")
    docker("exec", container, "bash", "-c",
           "cd /clone && ./run build && meson install -C build && rm -r /clone", timeout=BUILDING)
    assert_demo_runs(container)
    unit = docker("exec", container, "cat", "/usr/local/lib/systemd/system/dasfd@.service")
    assert "ExecStart=/usr/local/bin/dasfd" in unit


SERVICE = {
    "key_file": "network.key", "problem": {"kind": "wiener"},
    "run": {"rate": 1000, "batch": 50, "live": True, "autostart": True, "precision": "f64"},
    "nodes": [{"name": "box", "address": "127.0.0.1:7401", "state_dir": "/var/lib/dasf",
               "input": {"path": "/run/dasf/in.fifo", "channels": [1, 2]},
               "reference": {"path": "/run/dasf/in.fifo", "channels": [3]}}]}


@whole
def test_systemd_starts_the_service_and_brings_it_back_with_its_filter(installed, start):
    # The unit's own sandbox needs mounts, and systemd a cgroup tree to write to: its container's.
    container = start("--hostname", "box", "--network", "none", "--cap-add", "SYS_ADMIN",
                      "--security-opt", "apparmor=unconfined", "--cgroupns", "private",
                      "--tmpfs", "/run", "--tmpfs", "/run/lock", installed[1], "sh", "-c",
                      "umount -R /sys/fs/cgroup; exec /lib/systemd/systemd")

    def shell(line, text=""):
        return docker("exec", "-i", container, "bash", "-ec", line + " 2>&1", input=text.encode())

    def result():
        return json.loads(shell("dasfctl filter --json"))

    def feed(rows):
        shell("cat >/run/dasf/in.fifo", "".join("%r,%r,%r\n" % tuple(row) for row in rows))

    wait_until(lambda: re.match("running|degraded",
                                tried("exec", container, "systemctl", "is-system-running").stdout))
    assert shell("systemd-analyze verify --man=no dasfd.service dasfd@box.service") == ""
    for unit in ("dasfd.service", "dasfd@box.service"):
        assert float(re.search(r"level for \S+ ([\d.]+)",
                               shell(f"systemd-analyze security {unit}"))[1]) <= 2.0
    output = {"output": {"node": "box", "path": "/var/lib/dasf/out.csv"}}
    shell("cat >/etc/dasf/network.yaml; dasfctl keygen /etc/dasf/network.key; "
          "chown dasf /etc/dasf/network.key; "
          "echo 'p /run/dasf/in.fifo 0660 dasf dasf' >/etc/tmpfiles.d/sensor.conf; "
          "systemd-tmpfiles --create sensor.conf; systemctl start dasfd",
          json.dumps({**SERVICE, **output}))
    shell("dasfctl ping")  # at once, for `start` returned only when it was ready

    y = np.random.default_rng(1).normal(size=(50, 2))
    rows = np.c_[y, y @ [2, -3]]
    feed(rows)
    wait_until(lambda: result()["iteration"] > 0)
    np.testing.assert_allclose(filter_of(result()), [[2], [-3]])
    wait_until(lambda: "box.checkpoint\n" in shell("ls /var/lib/dasf") + "\n")
    wait_until(lambda: "Status: " in shell("systemctl status dasfd"))

    shell("kill -9 $(systemctl show --property MainPID --value dasfd)")
    wait_until(lambda: shell("systemctl show --property NRestarts,SubState --value dasfd").split()
               == ["1", "running"])
    feed(rows)
    wait_until(lambda: shell("wc -l </var/lib/dasf/out.csv || true") == "51")
    # A first batch is filtered before anything is learned, so only a resumed filter gets it right.
    out = np.loadtxt(io.StringIO(shell("cat /var/lib/dasf/out.csv")), delimiter=",", skiprows=1)
    np.testing.assert_allclose(out[:, 1], rows[:, 2], atol=1e-9)
    assert "listening" in shell("journalctl --unit dasfd --priority info..info")
    assert "listening" not in shell("journalctl --unit dasfd --priority warning")

    shell("mv /var/lib/dasf/out.csv /var/lib/dasf/old.csv; systemctl reload dasfd")
    wait_until(lambda: shell("cat /var/lib/dasf/out.csv || true") == "sample,out1")
    assert shell("systemctl show --property NRestarts --value dasfd") == "1"

    # The guide's own unit, with a sensor that complains and fails more often than systemd allows.
    shell("cat >/etc/systemd/system/sensor.service",
          re.search(r"```ini\n(.*?)```", (ROOT / "docs/deploy.md").read_text(), re.S)[1])
    shell("cat >/usr/local/bin/your-sensor; chmod +x /usr/local/bin/your-sensor; "
          "systemctl daemon-reload; systemctl start sensor",
          "#!/bin/sh\necho battery low >&2; sleep 0.1; exit 1\n")
    wait_until(lambda: int(shell("systemctl show --property NRestarts --value sensor")) > 6)
    assert "battery low" in shell("journalctl --unit sensor")

    shell("systemctl stop dasfd; systemctl start dasfd@box; dasfctl ping")

    # Debian's images forbid packages to start or stop services, which a real host does not.
    shell("rm -f /usr/sbin/policy-rc.d; dpkg --remove dasf")
    assert shell("systemctl is-active dasfd@box || true") == "inactive"
    shell("dpkg --install /dasf.deb; systemctl start dasfd; dasfctl ping; dpkg --remove dasf")
    assert shell("systemctl is-active dasfd || true") == "inactive"
