"""The real programs in which people look at the product: a terminal, a browser and promtool."""
import html
import http.client
import json
import re
import shlex
import shutil
import subprocess
import tempfile

from harness import TIME_LIMIT, ROOT, run, wait_until

PROMTOOL = shutil.which("promtool") or ROOT / "build" / "tools" / "usr" / "bin" / "promtool"


class Terminal:
    """A tmux server of its own, with one command in one window."""

    def __init__(self, folder, command, columns=80, rows=24, **environment):
        self.tmux = ["tmux", "-u", "-f", "/dev/null", "-S", str(folder / "tmux")]
        settings = [f"{key}={value}" for key, value in {"LC_ALL": "C.UTF-8", **environment}.items()]
        line = shlex.join(["env", "-u", "NO_COLOR", *settings, *map(str, command)])
        run(*self.tmux, "new-session", "-d", "-x", columns, "-y", rows,
            f"{line}; printf 'exit status %s' $?; sleep {TIME_LIMIT}")

    def screen(self, *options):
        return run(*self.tmux, "capture-pane", "-p", *options).stdout

    def await_text(self, pattern):
        return wait_until(lambda: re.search(pattern, screen := self.screen(), re.M) and screen)

    def close(self):
        run(*self.tmux, "kill-server")


def chromium(page, *options):
    """Opens a page where no host can be reached, and fails on any message in the console."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        done = subprocess.run(
            ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--enable-logging=stderr",
             "--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking",
             f"--user-data-dir={profile}", *options, page.as_uri()],
            capture_output=True, text=True, timeout=TIME_LIMIT, check=True)
    assert not [line for line in done.stderr.splitlines() if "CONSOLE" in line]
    return done.stdout


def browse(page, expression):
    """The value of a JavaScript expression on a page."""
    probe = page.with_name("probe.html")
    probe.write_text(page.read_text() + "<script>document.documentElement.dataset.probe = "
                     f"JSON.stringify({expression})</script>")
    found = re.search(r'data-probe="([^"]*)"', chromium(probe, "--dump-dom"))
    return json.loads(html.unescape(found[1]))


def scrape(address):
    """The samples of an endpoint, by their names with labels. promtool must accept them."""
    connection = http.client.HTTPConnection(address, timeout=TIME_LIMIT)
    connection.request("GET", "/metrics")
    text = connection.getresponse().read()
    connection.close()
    run(PROMTOOL, "check", "metrics", input=text)
    samples = (line.rsplit(" ", 1) for line in text.decode().splitlines() if line[0] != "#")
    return {name: float(value) for name, value in samples}
