"""The patterns on the page of dasfctl report: scalp maps, their electrodes, and bars."""
import json
import re

import mne
import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes

from harness import DASFCTL, run
from viewers import browse

pytestmark = pytest.mark.optimised

TITLES = "[...document.querySelectorAll('{}')].map(title => title.textContent)"
ON_MAPS, ON_BARS = TITLES.format(".electrode title"), TITLES.format(".bars title")


def page_of(folder, names, patterns, **keys):
    """The report of a trace of one line, with one node that has these channels and patterns."""
    node = {"name": "n", "state": "active", "rows": len(patterns), "bytes_sent": 1, "bytes_raw": 9,
            "channels": names, "patterns": patterns}
    line = {"iteration": 1, "objective": 1, "filter": np.ones(np.shape(patterns)).tolist(),
            "nodes": [node], **keys}
    (folder / "trace.jsonl").write_text(json.dumps(line) + "\n")
    run(DASFCTL, "report", "trace.jsonl", "-o", "page.html", cwd=folder)
    return folder / "page.html"


def directions_in_mne():
    """Each electrode of MNE's real head, as seen from the centre of the sphere that fits best."""
    places = mne.channels.make_standard_montage("standard_1005").get_positions()["ch_pos"]
    places = {name: at for name, at in places.items()
              if re.fullmatch(r"(Fp|AF|F|FC|FT|C|T|CP|TP|P|PO|O|I)(z|\d+)", name)}
    points = np.array(list(places.values()))
    centre = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], (points ** 2).sum(1),
                             rcond=None)[0][:3]
    return list(places), (points - centre) / np.linalg.norm(points - centre, axis=1)[:, None]


def test_the_electrodes_lie_where_mne_has_them(tmp_path):
    names, theirs = directions_in_mne()
    ours = np.array(browse(page_of(tmp_path, ["a"], [[1]]), f"{names}.map(electrodeOf)"), float)
    rotation = orthogonal_procrustes(ours, theirs)[0]
    degrees = np.degrees(np.arccos(np.clip(ours @ rotation @ theirs.T, -1, 1)))
    assert len(names) > 80 and np.trace(rotation) > 2.98  # a tilt of the frame, and no mirror
    assert np.median(degrees.diagonal()) < 3 and degrees.diagonal().max() < 7.5  # a step is 22.5


def test_a_map_has_each_channels_colour_at_its_electrode_and_is_smooth_between(tmp_path):
    names, places = directions_in_mne()
    names, places = zip(*((name, at) for name, at in zip(names, places)
                          if not re.fullmatch(r"T[3-6]|.*(9|10)|I.", name)))
    patterns = np.array(places)[:, :2]  # one rises to the right, and one towards the nose
    # The page paints with `paintScalp`. Here its canvas is caught, to read it back.
    page = page_of(tmp_path, list(names), patterns.tolist())
    marks, pictures = browse(page, """(() => {
        const pictures = [], marks = [...document.querySelectorAll('.electrode')].map(
            mark => [mark.cx.baseVal.value / HEAD_RADIUS, mark.cy.baseVal.value / HEAD_RADIUS]);
        CanvasRenderingContext2D.prototype.putImageData = image => pictures.push([...image.data]);
        drawPatterns(byId('patterns'), data.nodes);
        return [marks, pictures]; })()""")
    marks = np.reshape(marks, (2, -1, 2))[0]
    assert marks[names.index("C4"), 0] > 0.3 and marks[names.index("Fz"), 1] < -0.3
    columns, rows = ((marks + 1) * 50).astype(int).T
    for pattern, picture in zip(patterns.T, np.reshape(pictures, (2, 100, 100, 4)), strict=True):
        red, green, blue, _ = np.moveaxis(picture, 2, 0)
        values = (255 - green) / np.where(red > blue, 255 - 24, 102 - 255)
        np.testing.assert_allclose(values[rows, columns], pattern / abs(pattern).max(), atol=0.04)
        assert max(abs(np.diff(values[20:80, 20:80], axis=axis)).max() for axis in (0, 1)) < 0.07


def test_labels_are_read_in_any_spelling_and_the_rest_get_bars(tmp_path):
    placed = ["Fc5.", "CZ..", "t3", "EEG Fp1-Ref", "T6"]
    others = ["T7", "__proto__", "<img src=x onerror=alert(1)>"]  # T7 is where T3 already is
    patterns = [[delay + c] for c in range(8) for delay in (0, 0.5)]
    page = page_of(tmp_path, placed + others, patterns, kind="</script><b>", values=[3])
    on_maps, on_bars, strays = browse(
        page, f"[{ON_MAPS}, {ON_BARS}, document.querySelectorAll('img, b').length]")
    shown = [f"n {name}: {c}" for c, name in enumerate(placed + others)]
    assert (on_maps, on_bars, strays) == (shown[:5], shown[5:], 0)


def test_a_numbered_array_gets_no_scalp_map(tmp_path):
    page = page_of(tmp_path, [f"F{i}" for i in range(1, 33)], [[0, i] for i in range(32)])
    assert browse(page, f"[{ON_MAPS}.length, {ON_BARS}.length]") == [0, 64]
