"""The folders of tests/samples/cases: small inputs, each with one kind of fault that users of other
tools have reported. The expected numbers are from NumPy, MNE and soundfile, on the same samples
without the fault."""
import json
import shutil
from dataclasses import dataclass, field

import numpy as np
import pytest
import yaml

from harness import DASFCTL, ROOT, filter_of, run

CASES = ROOT / "tests/samples/cases"


@dataclass
class Right:
    """What `dasfctl local` must give for one configuration. None stands for anything."""
    file: str
    keys: dict = field(default_factory=dict)  # that are added to its `input`
    filter: list | None = None
    sign_is_free: bool = False
    objective: float | None = None
    samples: int | None = None
    says: tuple = ()  # on stderr
    status: int = 0


def component(file, weights, samples, **more):
    return Right(file, filter=weights, sign_is_free=True, samples=samples, **more)


TABLE, RECORDING = [0.9262, 0.3771], [0.4457, 0.8952]
RIGHT = [
    Right("bdf-status-labels/network", objective=-9.50925),
    Right("bdf-status-labels/workaround", objective=-9.50925),
    Right("counter-in-steps-of-two/network", filter=[2, 0, -3, 0], samples=200),
    Right("edf-mixed-units/network", says=("ch1 is in uV", "ch2 in mV")),
    Right("empty-row-shifts-stream/network", says=("x.csv:7", "empty_rows")),
    Right("empty-row-shifts-stream/network", {"empty_rows": "missing"}, [2, -3], samples=40),
    component("format-advice-loop/network", RECORDING, 200),
    component("format-advice-loop/rifx", RECORDING, 200),
    component("mind-monitor-csv/network", TABLE, 40),
    component("mind-monitor-csv/event", TABLE, 40),
    component("mind-monitor-csv/header", TABLE, 40),
    Right("missing-count-too-low/network", filter=[2, -3], says=("8 of 40 samples",)),
    Right("missing-leaks-to-other-stream/network", filter=[0.028637, -0.016661]),
    Right("missing-leaks-to-other-stream/copy", filter=[0.028637, -0.016661]),
    Right("numeric-header-as-sample/network", says=("x.csv:1", "header"), status=2),
    Right("numeric-header-as-sample/network", {"header": True}, [2, -3], samples=40),
    Right("numeric-header-as-sample/one-two-three", says=("x123.csv:1", "header"), status=2),
    Right("numeric-header-as-sample/one-two-three", {"header": True}, samples=40),
    component("other-formats-misnamed/network", RECORDING, 200),
    Right("other-formats-misnamed/network", {"path": "x.flac"}, says=("FLAC", "sox "), status=2),
    component("recorder-died-edf/network", [0.449, 0.8936], 150, says=("x.edf is truncated",)),
    component("recorder-died-edf/csv", TABLE, 40, says=("x.csv:42",)),
    Right("s16-output-clips/network", says=("36 of 40 samples were clipped",)),
    Right("thousands-comma-as-decimal/network", filter=[1, -3]),
    Right("transposed-npy/network", says=("200 channels of 2 samples", "transpose")),
    Right("transposed-npy/network", {"transpose": True}, samples=200),
    component("wav-24-in-32/network", [-0.4489, 0.8936], 200, objective=-0.010245),
    Right("wav-output-rate-zero/network", says=("cannot hold the rate of 0.2 Hz",)),
]


def test_every_configuration_has_a_right_result():
    found = {f"{path.parent.name}/{path.stem}" for path in CASES.glob("*/*.yaml")}
    assert found == {right.file for right in RIGHT}


@pytest.mark.parametrize("right", RIGHT, ids=lambda right: " ".join([right.file, *right.keys]))
def test_case_gives_its_right_result(tmp_path, right):
    shutil.copytree((CASES / right.file).parent, tmp_path, dirs_exist_ok=True)
    path = tmp_path / f"{right.file.split('/')[1]}.yaml"
    if right.keys:
        config = yaml.safe_load(path.read_text())
        config["nodes"][0]["input"].update(right.keys)
        path.write_text(yaml.safe_dump(config))
    # From within the folder, since its name could pass for what a message must say.
    done = run(DASFCTL, "local", "--json", "-c", path.name, status=right.status, cwd=tmp_path)
    assert all(words in done.stderr for words in right.says), done.stderr
    if right.status != 0:
        return
    result = json.loads(done.stdout)
    if right.filter is not None:
        found = filter_of(result)[:, 0]
        sign = np.sign(found @ right.filter) if right.sign_is_free else 1
        np.testing.assert_allclose(sign * found, right.filter, rtol=2e-4, atol=1e-9)
    if right.objective is not None:
        assert result["objective"] == pytest.approx(right.objective, rel=5e-5)
    if right.samples is not None:
        assert result["nodes"][0]["samples"] == right.samples
