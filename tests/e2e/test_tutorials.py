"""The tutorials run as written, and print what they say they print."""
import re

import pytest

import tutorials

NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?!\w)")
# Reusing a whole recording rightly gives this one, and the tutorials say so.
TRAFFIC_WARNING = re.compile(r"warning: these settings .* the bytes of the raw signals")


def is_near(quoted, printed):
    """A count may be off by one in 25, as when one trial is close to the boundary. Any other
    number may be off by 1%, or by five in its last digit."""
    decimals, size = len(quoted.partition(".")[2]), abs(float(quoted))
    margin = max(0.01 * size, 5 * 10 ** -decimals) if decimals else min(size // 25, 1)
    return abs(float(quoted) - float(printed)) <= margin


def says_the_same(quoted, printed):
    return (NUMBER.sub("#", quoted).split() == NUMBER.sub("#", printed).split()
            and all(map(is_near, NUMBER.findall(quoted), NUMBER.findall(printed))))


@pytest.mark.optimised
@pytest.mark.parametrize("name", tutorials.NAMES)
def test_a_tutorial_prints_what_it_quotes_and_draws_its_picture(network, data, name):
    quotations = tutorials.follow(name, network)
    assert quotations and (network.folder / f"{name}.png").exists()
    for quoted, printed in quotations:
        assert "warning" not in TRAFFIC_WARNING.sub("", printed).lower()
        lines = iter(printed.splitlines())
        for line in quoted.splitlines():
            assert line == "..." or any(says_the_same(line, each) for each in lines), (
                f"{line}\nis not among\n{printed}")
