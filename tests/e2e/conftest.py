"""Fixtures for all end-to-end tests: networks of real daemons, and the real recordings."""
import math
import os

# Tests run side by side, and their matrices are small.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest  # noqa: E402

pytest.register_assert_rewrite("harness", "oracles", "problems")

import hosts  # noqa: E402
import recordings  # noqa: E402
import speech  # noqa: E402
from harness import FULL, ROOT, Network, run  # noqa: E402


# These files repeat each test over many shapes and settings, which run the same code.
MANY_CASES = {"test_budget", "test_forecast", "test_foreign_formats", "test_formats", "test_init",
              "test_kinds", "test_saved_filters", "test_selection", "test_shapes", "test_speech"}
FEW_CASES = 3


def pytest_collection_modifyitems(config, items):
    """DASF_FEW_CASES saves time under the sanitizers. The optimised build runs every case."""
    if FULL or not os.environ.get("DASF_FEW_CASES"):
        return
    cases = {}
    for item in items:
        if item.path.stem in MANY_CASES and not item.get_closest_marker("optimised"):
            cases.setdefault((item.path, item.originalname), []).append(item)
    left_out = {item for each in cases.values() for number, item in enumerate(each)
                if number % math.ceil(len(each) / FEW_CASES)}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture
def new_network(tmp_path):
    """Makes empty networks, each in its own folder, and ends their processes afterwards."""
    made = []

    def make():
        folder = tmp_path / str(len(made))
        folder.mkdir()
        made.append(Network(folder))
        return made[-1]

    yield make
    for network in made:
        network.close()


@pytest.fixture
def network(new_network):
    return new_network()


@pytest.fixture(scope="session")
def data():
    if not recordings.DATA.is_dir():
        # scripts/tally.py counts the tests that are skipped with these words.
        pytest.skip(f"the recordings are not in {recordings.DATA}")
    return recordings.DATA


@pytest.fixture(scope="session")
def eeg(data):
    return recordings.Eeg.from_csv()


@pytest.fixture(scope="session")
def later_eeg(data):
    """The same person's next recording."""
    return recordings.Eeg.from_edf("S001R04.edf")


@pytest.fixture(scope="session")
def rooms(data):
    """The scenes of the room model: one, or for `./run test full` six."""
    try:
        speech.room_model()
    except ImportError as error:
        pytest.skip(f"the room model cannot be loaded: {error}")
    return [speech.room(seed) for seed in (range(1, 7) if FULL else [2])]


@pytest.fixture(scope="session")
def package():
    """The .deb of this checkout, for this host."""
    return ROOT / run(ROOT / "run", "package", timeout=1800).stdout.strip()


@pytest.fixture
def router(network):
    """Call it once the network has its nodes: it moves each to a host of its own."""
    made = []

    def make():
        try:
            made.append(hosts.Router(network))
        except OSError as error:
            pytest.skip(f"this machine gives no network namespaces with tunnels: {error}")
        made[0].start()
        return made[0]

    yield make
    for router in made:
        router.close()
