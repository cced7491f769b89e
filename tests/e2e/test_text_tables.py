"""Tables of text as spreadsheets, pandas, R and recorders write them. Each gives the samples that
it was written from, or a message that names the key which settles it."""
import numpy as np
import pytest

import release
from harness import BUILD, FULL, filter_of, read_output

RANDOM = np.random.default_rng(18)
REAL = RANDOM.normal(0, 10, size=(40, 3)).round(2)
PAIR, ONE = REAL[:, :2], REAL[:, :1]
COUNTS = np.vstack([[1112, 121], RANDOM.integers([850, 100], [1200, 300], size=(39, 2))])
LARGE = np.vstack([[1234, 2], RANDOM.normal(0, 3e6, size=(39, 2)).round(2)])
WARM = RANDOM.uniform(20, 30, size=(40, 2)).round(3)  # each could be thousands: 21,345
STAMPS = [f"2020-01-01 10:00:00.{4 * row:03}" for row in range(40)]
NAN = np.full((1, 2), np.nan)


def lines(samples, form=".2f", separator=",", decimal=".", thousands=",", first=None):
    """A cell that holds the separator is quoted."""
    marks = str.maketrans({".": decimal, ",": thousands})
    rows = [[format(value, form).translate(marks) for value in row] for row in samples]
    rows = [[f'"{cell}"' if separator in cell else cell for cell in row] for row in rows]
    return [separator.join([str(first[index]), *row] if first else row)
            for index, row in enumerate(rows)]


def table(head, rows, *inserts):
    """`inserts` are pairs of a row's index and a line to put before it."""
    rows = list(rows)
    for index, line in sorted(inserts, reverse=True):
        rows.insert(index, line)
    return "".join(line + "\n" for line in [head] * bool(head) + rows)


def bare(rows):
    return [row.replace('"', "") for row in rows]


def prepare(network, content, keys, piped=False):
    """A flat input estimates nothing, so the residual is the reference as it was read."""
    content = content.encode() if isinstance(content, str) else content
    if piped:
        network.feed(network.fifo("in"), content)
    else:
        (network.folder / "in").write_bytes(content)
    network.add(input=network.raw("flat", np.zeros(2000)), reference={"path": "in", **keys})
    network.settings.update(batch=10, precision="f64")
    return network.write_to("out.csv", signal="residual")


def read(network, content, keys, piped=False):
    """The samples, and the warnings about the table's lines."""
    path = prepare(network, content, keys, piped)
    said = network.ctl("local").stderr
    return read_output(path)[1], "".join(line for line in said.splitlines() if "/in:" in line)


STAMPED = lines(PAIR, first=STAMPS)
MUSE, BY_NAME = "TimeStamp,TP9,AF7,Elements", {"channels": ["TP9", "AF7"]}
BY_NUMBER = {"channels": [2, 3]}
EVENT = "2020-01-01 10:00:00.001,,,/muse/elements/blink"
READABLE = {
    "thousands commas": (table("a,b", lines(COUNTS, ",")), {}, COUNTS),
    "thousands after many rows": (table("a,b", ["980,1", "990,2"] * 700 + lines(COUNTS, ",")), {},
                                  np.vstack([[[980, 1], [990, 2]] * 700, COUNTS])),
    "thousands and a point": (table("a,b", lines(LARGE, ",.10g")), {}, LARGE),
    "thousands beside fractions": (table("a,b", lines(np.c_[WARM[:, 0] * 1000, ONE], ",.6g")), {},
                                   np.c_[(WARM[:, 0] * 1000).round(), ONE]),
    **{f"thousands {mark!a} with {separator!a}": (
        table(f"a{separator}b", lines(LARGE, ",.2f", separator, ",", mark)), {}, LARGE)
       for mark, separator in [(".", ";"), (" ", ";"), (" ", "\t"), ("\xa0", ","), ("\u202f", ";"),
                               ("'", "|"), ("\u2019", ";")]},
    "lakhs": (table("a,b", ['"12,34,567.5",1'] * 20), {}, [[1234567.5, 1]] * 20),
    "thousands points, told": (table("a;b", lines(COUNTS, ",", ";", ",", ".")),
                               {"decimal": "comma"}, COUNTS),
    "three decimals": (table("a,b", lines(WARM, ".3f")), {}, WARM),
    "three decimals after a comma": (table("a;b", lines(WARM, ".3f", ";", ",")), {}, WARM),
    "quoted decimal commas, told": (table("a,b", lines(WARM, ".3f", ",", ",")),
                                    {"decimal": "comma"}, WARM),
    "one column with a unit": (table("Force (N)", lines(ONE, ".2f", ";", ",")), {}, ONE),
    "one column without a name": (table("", ["-0,5"] + lines(ONE, ".2f", ";", ",")), {},
                                  np.vstack([[-0.5], ONE])),
    "two columns of integers": (table("", lines(COUNTS, "d")), {}, COUNTS),
    "text before decimal commas": (table("a;b;c", lines(ONE, ".2f", ";", ",", first=["x;y"] * 40)),
                                   {"channels": ["c"]}, ONE),
    "numbered columns, told": (table("0,1", lines(PAIR)), {"header": True}, PAIR),
    "quoted numbers as names": (table('"400","410"', lines(PAIR)), {"channels": ["410"]},
                                PAIR[:, 1:]),
    "counter from 0": (table("", ["0,1"] + lines(ONE, first=range(1, 41))), {"channels": [2]},
                       np.vstack([[1], ONE])),
    "names in a comment, told": (table("# a,b", lines(PAIR)), {"header": True}, PAIR),
    "too few names, told": (table("a,b", lines(REAL)), {"header": True}, REAL),
    "row names of R": (table('"a" "b"', lines(PAIR, separator=" ",
                                              first=[f'"{n}"' for n in range(1, 41)])),
                       {"channels": ["a", "b"]}, PAIR),
    "few units": (table("t,a,b\ns,,", lines(REAL)), {"channels": ["a", "b"]}, REAL[:, 1:]),
    "comma in a name": (table("Force, N,b", lines(PAIR)), {"channels": ["Force, N", "b"]}, PAIR),
    "comma in brackets": (table("a (x,y),b", lines(PAIR)), {"channels": ["a (x,y)", "b"]}, PAIR),
    "blanks in names": (table("t (s) a (V)", lines(PAIR, separator=" ")), {"channels": ["a (V)"]},
                        PAIR[:, 1:]),
    "trailing separators": (table("a;b", [row + ";" for row in lines(PAIR, separator=";")]), {},
                            PAIR),
    "longer header": (table(MUSE, STAMPED), BY_NAME, PAIR),
    "longer header, told": (table(MUSE, STAMPED), {**BY_NUMBER, "header": True}, PAIR),
    "longer header, all channels": (table("a,b,Marker", lines(PAIR)), {}, PAIR),
    "events": (table(MUSE, STAMPED, (0, EVENT), (3, EVENT), (30, EVENT), (40, EVENT)), BY_NAME,
               PAIR),
    "events without names": (table("", STAMPED, (5, EVENT)), BY_NUMBER, PAIR),
    "events at seconds": (table(MUSE, lines(PAIR, first=range(5, 45)), (0, "4,,,on"),
                                (9, "13,,,7")), BY_NAME, PAIR),
    "note on a sample": (table(MUSE, STAMPED[:-1] + [STAMPED[-1] + ",end"]), BY_NAME, PAIR),
    "first sample missing": (table("t,a,b", STAMPED, (0, STAMPS[0] + ",,")), BY_NUMBER,
                             np.vstack([NAN, PAIR])),
    "empty rows as samples": (table("a,b", lines(PAIR), (0, ","), (5, ",")),
                              {"empty_rows": "missing"}, np.insert(PAIR, [0, 5], np.nan, axis=0)),
    "empty rows at the end": (table("a,b", lines(PAIR) + [",", ","]), {}, PAIR),
    "line ends in quotes": (
        table('a,b,"my\nnote"', [row + ',"one\r\n""2"",3"' for row in lines(PAIR)]),
        {"channels": ["a", "b"]}, PAIR),
    "stray quotes": (
        table("a,b,c", map(str.__add__, lines(PAIR), [',5"', ',"', ',"', ',"x', ',"y"'] * 8)),
        {"channels": ["a", "b"]}, PAIR),
    "no last line end": (table("a,b", lines(PAIR))[:-1], {}, PAIR),
}


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("name", READABLE)
def test_table_gives_its_samples_without_a_warning(network, name, piped):
    content, keys, expected = READABLE[name]
    samples, warnings = read(network, content, keys, piped)
    np.testing.assert_array_equal(samples, expected)
    assert not warnings


@pytest.mark.parametrize("name", ["thousands commas", "thousands '.' with ';'", "events",
                                  "longer header, told"])
def test_live_recording_gives_the_same_samples(network, name):
    content, keys, expected = READABLE[name]
    network.settings.update(live=True, rate=400)
    samples = read(network, content, keys)[0]
    np.testing.assert_array_equal(samples[:10], expected[:10])


WHOLE = table("a,b", lines(PAIR))
WITH_WARNING = {
    "empty row": (table("a,b", lines(PAIR), (5, ",")), {}, PAIR, ["in:7", "empty_rows"]),
    "empty first row": (table("a,b", lines(PAIR), (0, ",")), {}, PAIR, ["in:2", "empty_rows"]),
    "event as wide as a sample": (table(MUSE, [row + "," for row in STAMPED], (5, EVENT)), BY_NAME,
                                  PAIR, ["in:7", "event", "empty_rows"]),
    "commas before three digits": (table("a\tb", lines(WARM, ".3f", "\t", ",")), {}, WARM,
                                   ["in:2", "`decimal`"]),
    "total": (table("t,a,b", STAMPED + ["Total,9.5,7.5"]), BY_NUMBER, PAIR, ["in:42", "total"]),
    "index of pandas": (table(",a", lines(ONE, first=range(40))), {}, np.c_[range(40), ONE],
                        ["column 1", "`channels`"]),
    "name that may hold a comma": (table("a,b,c", lines(PAIR)), {"channels": ["a", "b"]}, PAIR,
                                   ["fewer cells", "`header`"]),
    **{f"cut to {rest!a}": (WHOLE + rest, {}, PAIR, ["in:42", "left out"])
       for rest in ["3.1", "3.10,", "3.10,-", "3.10,1", "3.10,12.", "3.10,12.5", "3.10,1e",
                    '3.10,"1', "3.10,1\0\0\0", "\0" * 99]},
    "cut time": (table(MUSE, STAMPED[:12]) + "2020-01-0", BY_NAME, PAIR[:12], ["left out"]),
    "perhaps cut": (table("a,b", lines(COUNTS, "d")) + "990,12", {}, np.vstack([COUNTS, [990, 12]]),
                    ["in:42", "may be cut"]),
}


@pytest.mark.parametrize("name", WITH_WARNING)
def test_table_gives_its_samples_and_a_warning(network, name):
    content, keys, expected, words = WITH_WARNING[name]
    samples, warnings = read(network, content, keys)
    np.testing.assert_array_equal(samples, expected)
    assert all(word in warnings for word in words), warnings


AMBIGUOUS = {
    "quoted commas before three digits": (table("a,b", lines(WARM, ".3f", ",", ",")), "`decimal`"),
    "commas between tabs": (table("a\tb", lines(COUNTS, ",", "\t")), "`decimal`"),
    "points among integers": (table("a;b", lines(COUNTS, ",", ";", ",", ".")), "`decimal`"),
    "one column of thousands": (table("a", lines(COUNTS[:, :1], ",", ";")), "`decimal`"),
    "bare thousands": (table("a,b", bare(lines(COUNTS, ","))), "`decimal`"),
    "bare decimal commas": (table("a,b", bare(lines(PAIR, decimal=","))), "`decimal`"),
    "bare decimal commas, no names": (table("", bare(lines(PAIR, decimal=","))), "`decimal`"),
    "tenths": (table("", lines(WARM[:, :1], ".1f", ";", ",")), "`decimal`"),
    "0": (table("0", lines(ONE)), "header"),
    "0,1": (table("0,1", lines(PAIR)), "header"),
    "0,1 over integers": (table("0,1", lines(COUNTS, "d")), "header"),
    "1,2,3": (table("1,2,3", lines(REAL)), "header"),
    "index and 0": (table(",0", lines(ONE, first=range(40))), "header"),
    "wavelengths": (table("400.5,401.0,401.5", lines(REAL)), "header"),
    "years": (table("2019,2020", lines(PAIR)), "header"),
    "numbers beside a time": (table("time,1,2", STAMPED), "header"),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_table_with_two_readings_names_the_key(network, name):
    content, key = AMBIGUOUS[name]
    prepare(network, content, {})
    message = network.refusal()
    assert key in message and "/in:" in message, message


@pytest.mark.parametrize("rows", [STAMPED, lines(REAL)], ids=["times", "fractions"])
def test_header_true_never_takes_a_sample_for_names(network, rows):
    prepare(network, table("", rows), {"header": True, **BY_NUMBER})
    assert "in:1: the first row is a sample" in network.refusal()


@pytest.mark.parametrize("first", [STAMPS, ["left"] * 40], ids=["times", "words"])
def test_damaged_row_after_text_is_reported_and_drops_no_earlier_row(network, first):
    prepare(network, table("t,a,b", lines(PAIR, first=first), (4, first[4] + ",1.5")), BY_NUMBER)
    assert "in:6: the row has 2 cells" in network.refusal()


def test_filter_of_a_table_with_thousands_is_the_true_one(network):
    reference = COUNTS @ [1, -3]
    (network.folder / "x.csv").write_text(table("a,b,d", lines(np.c_[COUNTS, reference], ",")))
    network.add(input={"path": "x.csv", "channels": ["a", "b"]},
                reference={"path": "x.csv", "channels": ["d"]})
    network.settings.update(batch="all", precision="f64")
    assert np.allclose(filter_of(network.local())[:, 0], [1, -3], atol=1e-4)


def random_table(random):
    """A table in one of the release's dialects, the keys to read it with, and its samples."""
    def one_of(*options):
        return options[random.integers(len(options))]

    width, count = one_of(1, 2, 3, 4, 8), one_of(12, 40, 300, 1200)
    samples = random.normal(one_of(0, 0, 25, 5000), one_of(0.01, 1, 100, 1e4), size=(count, width))
    form = one_of(".0f", ".1f", ".2f", ".3f", ".6f", "g", ".18e", "")
    separator, decimal = one_of(",.", ",.", ";,", ";.", "\t.", "\t,", " .", "|.")
    first = one_of(None, None, range(count), [f"10:00:{row / 250:06.3f}" for row in range(count)])
    rows = lines(samples, form, separator, decimal, first=first)
    names = ["t"] * bool(first) + [f"c{column}" for column in range(width)]
    head = one_of("", "# a comment\n", "Recording of 3 May\n\n") + separator.join(names)
    text = table(one_of("", head, head), rows)
    text = text[:one_of(-1, None, None)].replace("\n", one_of("\n", "\r\n"))
    keys = {"channels": [f"2-{width + 1}"]} if first else {}
    expected = [[float(format(value, form)) for value in row] for row in samples]
    return text.encode(one_of("utf-8", "utf-8", "utf-8-sig", "utf-16")), keys, np.array(expected)


@pytest.mark.optimised
def test_tables_that_the_release_read_correctly_give_the_same_samples(new_network):
    released, compared, seeds = release.prepare()[1], 0, range(1500 if FULL else 40)
    for seed in seeds:
        content, keys, expected = random_table(np.random.default_rng(seed))
        results = []
        for build in (released, BUILD):
            network = new_network()
            network.build = build
            path = prepare(network, content, keys)
            network.settings["batch"] = len(expected)
            process = network.save() and network.background("local")
            said = process.communicate()[1]
            results.append(process.returncode == 0
                           and np.array_equal(read_output(path)[1], expected))
        assert results[1] or not results[0], f"seed {seed}: {said}"
        compared += results[0]
    assert compared > 0.8 * len(seeds)
