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
def installed(package, tmp_path_factory):
    """An image with nothing but the package, and one with systemd and SciPy as well."""
    folder = tmp_path_factory.mktemp("package")
    (folder / "dasf.deb").write_bytes(package.read_bytes())
    (folder / "Dockerfile").write_text(f"""
        FROM {BASE} AS clean
        COPY dasf.deb /
        RUN apt-get update -qq && apt-get install -y -qq --no-install-recommends /dasf.deb
        FROM clean
        RUN apt-get install -y -qq --no-install-recommends systemd python3-scipy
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
                 "dasfd@.service", "examples/network.yaml", "examples/external/logistic.py"):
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


@pytest.fixture
def shell(installed, start):
    """Runs a line in a container in which systemd has booted, with a text on its stdin."""
    # The unit's own sandbox needs mounts, and systemd a cgroup tree to write to: its container's.
    container = start("--hostname", "box", "--network", "none", "--cap-add", "SYS_ADMIN",
                      "--security-opt", "apparmor=unconfined", "--cgroupns", "private",
                      "--tmpfs", "/run", "--tmpfs", "/run/lock", installed[1], "sh", "-c",
                      "umount -R /sys/fs/cgroup; exec /lib/systemd/systemd")
    wait_until(lambda: re.match("running|degraded",
                                tried("exec", container, "systemctl", "is-system-running").stdout))
    return lambda line, text="": docker("exec", "-i", container, "bash", "-ec", line + " 2>&1",
                                        input=text.encode())


def block_of_the_guide(language, containing=""):
    guide = (ROOT / "docs/how-to/deploy.md").read_text()
    blocks = re.findall(f"```{language}\n(.*?)```", guide, re.S)
    return next(block for block in blocks if containing in block)


@whole
def test_systemd_starts_the_service_and_brings_it_back_with_its_filter(shell):
    def result():
        return json.loads(shell("dasfctl filter --json"))

    def feed(rows):
        shell("cat >/run/dasf/in.fifo", "".join("%r,%r,%r\n" % tuple(row) for row in rows))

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
    shell("cat >/etc/systemd/system/sensor.service", block_of_the_guide("ini", "your-sensor"))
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


LOGISTIC = ROOT / "config" / "external" / "logistic.py"
ROOM = ROOT / "config" / "signals" / "room.csv"
CLASSIFIER = {
    "solver": ["python3", "logistic.py"],
    "problem": {"kind": "external", "parameters": {"weight": 0.02}},
    "run": {"batch": "all", "precision": "f64"},
    "nodes": [{"name": "box", "address": "127.0.0.1:7401",
               "input": {"path": "room.csv", "channels": ["1-12"]},
               "labels": {"path": "room.csv", "channels": ["talker"], "above": 1}}]}


def assert_is_the_classifier(text):
    room = np.loadtxt(ROOM, delimiter=",", skiprows=1)
    best = oracles.logistic(room[:, :12], np.where(room[:, 12] > 1, 1, 2), 0.02)
    assert oracles.error(filter_of(json.loads(text)), best) < 1e-4


@whole
def test_python_solver_runs_in_the_sandbox_of_the_unit(shell):
    def run_and_wait():
        return shell("dasfctl start >/dev/null; dasfctl wait 2>&1 || true")

    shell("cat >/etc/dasf/network.yaml", json.dumps(CLASSIFIER))
    shell("cat >/etc/dasf/room.csv", ROOM.read_text())
    shell("cat >/etc/dasf/logistic.py", LOGISTIC.read_text())
    shell("python3 -c 'import dasf_solver'; dasfctl check; systemctl start dasfd")
    assert "finished" in run_and_wait()
    assert_is_the_classifier(shell("dasfctl filter --json"))

    # What the guide says that a solver may and may not do, and its drop-in for a JIT compiler.
    shell("cat >/etc/dasf/logistic.py", """import mmap, os
assert [os.access(folder, os.W_OK) for folder in (".", "/tmp", os.environ["HOME"])] == [0, 1, 1]
assert os.environ["HOME"] == "/var/lib/dasf" and not os.access("/home", os.R_OK)
mmap.mmap(-1, 4096, prot=mmap.PROT_WRITE | mmap.PROT_EXEC)
""" + LOGISTIC.read_text())
    assert "PermissionError" in run_and_wait()
    shell("mkdir /etc/systemd/system/dasfd.service.d; "
          "cat >/etc/systemd/system/dasfd.service.d/override.conf; "
          "systemctl daemon-reload; systemctl restart dasfd",
          block_of_the_guide("ini", "MemoryDenyWriteExecute"))
    assert "finished" in run_and_wait()

    shell("rm -f /usr/sbin/policy-rc.d; dpkg --purge dasf")
    assert shell("find /usr -name 'dasf_solver*'") == ""


@whole
def test_image_of_the_guide_runs_a_python_solver(tmp_path):
    docker("build", "--file", ROOT / "docker" / "Dockerfile", "--build-arg", f"BASE={BASE}",
           "--tag", "dasf-test", ROOT, timeout=BUILDING)
    (tmp_path / "Dockerfile").write_text(
        block_of_the_guide("dockerfile").replace("FROM dasf", "FROM dasf-test")
        + "COPY room.csv /etc/dasf/\n")
    (tmp_path / "room.csv").write_text(ROOM.read_text())
    (tmp_path / "solver.py").write_text(
        "import dasf_solver, numpy\n"
        "dasf_solver.serve(lambda p: (numpy.linalg.pinv(p.signals) @ p.reference, 0))\n")
    (tmp_path / "network.yaml").write_text(json.dumps({
        **CLASSIFIER, "solver": ["python3", "solver.py"],
        "nodes": [{"name": "box", "address": "127.0.0.1:7401",
                   "input": {"path": "room.csv", "channels": ["1-12"]},
                   "reference": {"path": "room.csv", "channels": ["talker"]}}]}))
    docker("build", "--tag", f"{NAME}-solver", tmp_path, timeout=BUILDING)
    try:
        result = json.loads(docker(
            "run", "--rm", "--init", "--read-only", "--network", "none", "--hostname", "box",
            f"{NAME}-solver", "sh", "-ec",
            "dasfd & dasfctl start >&2; dasfctl wait >&2; dasfctl filter --json"))
    finally:
        docker("rmi", f"{NAME}-solver")
    room = np.loadtxt(ROOM, delimiter=",", skiprows=1)
    best = oracles.least_squares(room[:, :12], room[:, 12:13])
    assert oracles.error(filter_of(result), best) < 1e-10
