"""The tutorials run as written, and print what they say they print."""
import re

import pytest

import tutorials

# Reusing a whole recording rightly gives this one, and the tutorials say so.
TRAFFIC_WARNING = re.compile(r"warning: these settings .* the bytes of the raw signals")


@pytest.mark.optimised
@pytest.mark.parametrize("name", tutorials.NAMES)
def test_a_tutorial_prints_what_it_quotes_and_draws_its_picture(network, data, name):
    quotations = tutorials.follow(name, network)
    assert quotations and (network.folder / f"{name}.png").exists()
    for quoted, printed in quotations:
        assert "warning" not in TRAFFIC_WARNING.sub("", printed).lower()
        tutorials.assert_quotes(quoted, printed)
