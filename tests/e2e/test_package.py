"""The package passes lintian, and a checkout builds, packages and runs on Debian 13.

DASF_BASE_13 may name an image of Debian 13. Without one, it is made from this host's sources."""
import json
import os
import re
import shutil
import subprocess

import pytest

from harness import FULL, ROOT, run

pytestmark = [
    pytest.mark.docker,
    pytest.mark.skipif(not FULL, reason="it builds once more; `./run test docker` runs it")]

BUILDING = 1800  # seconds
VERSION = re.search(r"\bversion: '(.*)'", (ROOT / "meson.build").read_text())[1]
LINTIAN = ["lintian", "--allow-root", "--fail-on", "none", "--tag-display-limit", "0"]

# The project has no licence yet, and that file would have to state one.
NO_LICENCE = "E: dasf: no-copyright-file"


def assert_lintian_is_content(report):
    assert [line for line in report.splitlines()
            if line.startswith(("E:", "W:")) and line != NO_LICENCE] == []


def test_lintian_finds_no_fault_but_the_licence(package):
    if not shutil.which("lintian"):
        pytest.skip("lintian is not installed")
    assert_lintian_is_content(run(*LINTIAN, package, timeout=BUILDING).stdout)


def test_package_has_the_version_of_its_programs_and_names_what_is_linked_in(package):
    def field(name):
        return run("dpkg-deb", "--field", package, name).stdout.strip()

    assert field("Version") == VERSION
    assert f"\n## {VERSION}\n" in (ROOT / "CHANGELOG.md").read_text()
    assert "doc/dasf/CHANGELOG.md\n" in run("dpkg-deb", "--contents", package).stdout
    assert "openblas (= " in field("Static-Built-Using") and "libgfortran5" in field("Depends")


def docker(*words, **options):
    return run("docker", *words, timeout=BUILDING, **options).stdout.strip()


@pytest.fixture(scope="module")
def debian_13():
    if subprocess.run("docker info", shell=True, capture_output=True).returncode != 0:
        pytest.skip("Docker does not run here")
    if named := os.environ.get("DASF_BASE_13"):
        return named
    for image in ("debian:trixie-slim", "dasf-base:trixie"):
        if docker("images", "--quiet", image):
            return image
    run(ROOT / "docker" / "make-base", image, "trixie", timeout=BUILDING)
    return image


@pytest.fixture(scope="module")
def new_host(debian_13):
    """Starts clean containers of Debian 13, and removes them afterwards."""
    started = []

    def start():
        started.append(docker("run", "--detach", "--init", debian_13, "sleep", "infinity"))
        assert shell(started[-1], "cat /etc/debian_version").startswith("13")
        return started[-1]

    yield start
    for container in started:
        docker("rm", "--force", container)


def shell(container, line):
    return docker("exec", container, "bash", "-ec", line)


@pytest.fixture(scope="module")
def builder(new_host, tmp_path_factory):
    """A container with this working tree in /checkout."""
    archive = tmp_path_factory.mktemp("checkout") / "checkout.tar"
    run("tar", "--create", "--file", archive, "--exclude=./build", "--exclude=./.git", ".",
        cwd=ROOT)
    container = new_host()
    docker("cp", archive, f"{container}:/")
    shell(container, "mkdir /checkout; tar --extract --file /checkout.tar --directory /checkout")
    return container


@pytest.fixture(scope="module")
def package_13(builder):
    """Its path in the builder."""
    return "/checkout/" + shell(builder, "/checkout/run package")


def assert_demo_succeeded(printed):
    assert json.loads(printed)["central_error"] < 1e-3


def assert_has_its_libraries(*words):
    """Those that are loaded with dlopen, which no demo needs. `words` run a command somewhere."""
    known = docker(*words, "/sbin/ldconfig", "--print-cache").split()
    for library in ("libssl.so.3", "libexpat.so.1", "libmicrohttpd.so.12", "libsystemd.so.0"):
        assert library in known


def test_debian_13_builds_without_a_warning_and_runs_the_demo(builder):
    log = shell(builder, "/checkout/run build 2>&1")
    assert re.findall(r".*\.[ch]:\d+:\d+: warning: .*", log) == []
    assert_demo_succeeded(shell(builder, "/checkout/run demo --json"))


def test_debian_13_installs_its_package_and_runs_the_demo(builder, package_13, new_host, tmp_path):
    host = new_host()
    docker("cp", f"{builder}:{package_13}", tmp_path / "dasf.deb")
    docker("cp", tmp_path / "dasf.deb", f"{host}:/")
    shell(host, "apt-get update -qq; apt-get install -y -qq --no-install-recommends /dasf.deb")
    assert shell(host, "dasfd --version").split() == ["dasfd", VERSION]
    assert_demo_succeeded(shell(host, "dasfctl demo --json"))
    assert_has_its_libraries("exec", host)
    assert "/usr/lib/systemd/system/dasfd.service" in shell(host, "dpkg --listfiles dasf").split()
    shell(host, "id dasf; dpkg --purge dasf")


def test_lintian_of_debian_13_finds_no_fault_but_the_licence(builder, package_13):
    shell(builder, "apt-get install -y -qq --no-install-recommends lintian")
    assert_lintian_is_content(docker("exec", builder, *LINTIAN, package_13))


def test_image_on_debian_13_runs_the_demo(debian_13):
    image = "dasf-test:trixie"  # it is kept, so that the next build finds its layers
    docker("build", "--file", ROOT / "docker" / "Dockerfile", "--build-arg", f"BASE={debian_13}",
           "--tag", image, ROOT)
    inside = ["run", "--rm", "--init", "--network", "none", image]
    assert_demo_succeeded(docker(*inside, "dasfctl", "demo", "--json"))
    assert_has_its_libraries(*inside)
    docker(*inside, "test", "-f", "/usr/local/share/dasf/python/dasf_solver.py")
