"""PSFs and signals as people save them: the clean table's result, or a message with the cause."""

import csv
import io

import numpy as np
import pytest

import burnish
import seeds
from burnish._files.weights import parse_weights
from files.trips import UNCHANGED, UPSCALE, refusal, same, trip

WEIGHTS = [[0.5, 1, 0], [2, 3.25, 0.125]]
COUNTS = [[230, 12500, 310.5]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Bead 3, measured 2024\n\n0.5,1,0\n2,3.25,0.125\n", WEIGHTS),
        ("Exported by;Ann\nSize;3\n0,5;1;0\n2;3,25;0,125", WEIGHTS),
        ("a,b,c\n0.5,1,0\n2,3.25,0.125\n", WEIGHTS),
        (",0,1,2\n0,0.5,1,0\n1,2,3.25,0.125\n", WEIGHTS),
        ('"","V1","V2","V3"\n"1",0.5,1,0\n"2",2,3.25,0.125\n', WEIGHTS),
        ('"V1" "V2" "V3"\n"1" 0.5 1 0\n"2" 2 3.25 0.125\n', WEIGHTS),
        ("top\t0.5\t1\t0\nlow\t2\t3.25\t0.125\n", WEIGHTS),
        ("[[0.5, 1, 0], [2, 3.25, 0.125]]", WEIGHTS),
        ("array([[0.5  , 1.   ,\n 0.   ],\n       [2.   , 3.25 , 0.125]], dtype=float32)", WEIGHTS),
        ("[[0.5   1.    0.   ]\n [2.    3.25  0.125]]", WEIGHTS),
        ("h = [0.5 1 0; 2 3.25 0.125];", WEIGHTS),
        ("{{0.5,1,0},{2,3.25,0.125}}", WEIGHTS),
        ("1/2 1 0\n2 13/4 ⅛\n", WEIGHTS),
        (
            "```\n| a | b | c |\n|---|---|---|\n| 0.5 | 1 | 0 |\n| 2 | 3.25 | 0.125 |\n```\n",
            WEIGHTS,
        ),
        ("0,5 1 0\n2 3,25 0,125\n", WEIGHTS),
        (",,,\n,0.5,1,0\n,2,3.25,0.125\n", WEIGHTS),
        ('230,"12,500",310.5\n', COUNTS),
        ("230;12.500;310,5\n", COUNTS),
        ("230;12\xa0500;310,5\n", COUNTS),
        ("1\t\t\n\t1\t\n\t\t1\n", np.eye(3)),
        ("weight\n0,25\n0,5\n0,25\n", [[0.25], [0.5], [0.25]]),
        ("1,1\n1,1\n", np.ones((2, 2))),
        ("1 2 1\n2 4 2\n1 2 1\n", np.outer([1, 2, 1], [1, 2, 1])),
        ("1 2.125 1\n", [[1, 2.125, 1]]),
    ],
)
def test_spellings_of_a_psf(text, expected):
    np.testing.assert_array_equal(parse_weights(text.encode()), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('230,"12,500",310\n', "decimals or thousands"),
        ("230\t12,500\t310\n", "decimals or thousands"),
        ("230;12.500;310\n", "decimals or thousands"),
        ("230,1,000,310\n", "thousands"),
        ("0,25\n0,5\n0,25\n", "decimal comma, or two numbers"),
        ("0,1,2\n0.0,0.1,0.0\n0.1,0.5,0.2\n0.0,0.1,0.0\n", "number the columns"),
        ("1,0.1,0.2,0.1\n2,0.2,0.4,0.2\n3,0.1,0.2,0.1\n", "index or weights"),
        ("0,1,0\n1,,1\n0,1,0\n", "line 2 has an empty cell"),
        ("\t\t\n1\t\t1\n\t1\t\n", "empty cell"),
        ("about 1,2,1\n2,4,2\n1,2,1\n", "line 1 has 'about 1'"),
        ("1,2,1\n2,#DIV/0!,2\n", "#DIV/0!"),
        ("a,1,2\nb,2,4\nTotal,3,6\n", "totals"),
        ("1 10² 1\n", "not a number"),
        ("1 1e999 1\n", "not a number"),
        ("1 " * 600000, "too large"),
        ("", "no numbers"),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_a_psf_that_can_be_read_in_two_ways(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_weights(text.encode())


SIGNALS = np.round(
    np.repeat([[1500.0, 2], [1700, -3]], 60, 0) + seeds.random(0).normal(0, [20, 0.3], (120, 2)),
    2,
)


def log(
    separator=",", mark=".", head="time (s){0}volts{0}=amps\n", time="{n}.50", end="\n", foot=""
):
    rows = [
        [time.format(n=n), *(str(x).replace(".", mark) for x in row)]
        for n, row in enumerate(SIGNALS)
    ]
    csv.writer(file := io.StringIO(), delimiter=separator, lineterminator=end).writerows(rows)
    return head.format(separator).replace("\n", end) + file.getvalue() + foot


@pytest.mark.parametrize(
    ("style", "encoding"),
    [
        ({}, "utf-8"),
        ({"head": ""}, "utf-8"),
        ({"separator": ";", "mark": ",", "time": "{n},5", "end": "\r\n"}, "utf-8-sig"),
        ({"mark": ",", "time": "{n}"}, "utf-8"),
        ({"separator": "\t", "head": "Gerät 7\n\nt{0}U{0}I\ns{0}µV{0}A\n"}, "utf-16"),
        ({"separator": " ", "head": "# t U I\n", "foot": "# the end\n"}, "cp1252"),
        ({"time": "31/01/2024 10:00:{n:03}", "head": "when,a,b\n", "foot": "Total,5,6\n"}, "utf-8"),
    ],
)
def test_a_signal_keeps_its_header_and_its_times(tmp_path, style, encoding):
    (path := tmp_path / "in.csv").write_bytes((text := log(**style)).encode(encoding))
    same(burnish.imread(path), SIGNALS)
    assert trip(path).path.read_bytes() == path.read_bytes()
    done = trip(path, ("denoise",))
    expected = np.transpose([burnish.denoise(column) for column in SIGNALS.T])
    np.testing.assert_allclose(burnish.imread(done.path), expected, rtol=1e-8)
    old, new = (
        x.splitlines(keepends=True) for x in (text, done.path.read_bytes().decode(encoding))
    )
    assert sum(a != b for a, b in zip(old, new, strict=True)) == len(SIGNALS)
    separator = style.get("separator", ",")
    assert [x.partition(separator)[0] for x in old] == [x.partition(separator)[0] for x in new]


def test_gaps_in_a_signal_stay_as_they_are_spelt(tmp_path):
    lines = log().splitlines()
    lines[9], lines[20] = "8.50,,2.1", "19.50,1490,n/a"
    (path := tmp_path / "in.csv").write_text("\n".join(lines))
    new = trip(path, ("denoise",)).path.read_text().splitlines()
    assert (new[9].split(",")[1], new[20].split(",")[2]) == ("", "n/a")
    assert np.isfinite(burnish.imread(trip(path, ("inpaint",)).path)).all()
    path.write_text("\n".join(lines).replace("n/a", "about 2"))
    assert "line 21 has 'about 2'" in refusal(path)
    path.write_text(log())
    assert "limit" in refusal(path, UNCHANGED, None, "--max-pixels", "200")


@pytest.mark.parametrize(
    ("top", "first"),
    [(",-\n2024-03-01,7\n", 7), ("2024-03-01,\n", np.nan), ("2024-03-01,NA\n", np.nan)],
)
def test_the_first_row_is_neither_lost_nor_made_up(tmp_path, top, first):
    rest = "".join(f"2024-03-{n:02},{n % 3}.5\n" for n in range(2, 10))
    (path := tmp_path / "in.csv").write_text(f"date,level\n{top}{rest}")
    np.testing.assert_array_equal(burnish.imread(path), [first, *(np.arange(2, 10) % 3 + 0.5)])
    path.write_text(f"date,level\n2024-03-01,about 7\n{rest}")
    assert "line 2 has 'about 7'" in refusal(path)


def test_upscale_refines_the_times(tmp_path):
    (path := tmp_path / "in.csv").write_text(log())
    times = np.loadtxt(trip(path, UPSCALE).path, delimiter=",", skiprows=1)[:, 0]
    np.testing.assert_allclose(times, 0.25 + np.arange(240) / 2)


@pytest.mark.parametrize("suffix", [".csv", ".txt"])
def test_imwrite_then_imread(tmp_path, suffix):
    for values in SIGNALS[:, 0], SIGNALS, np.rint(SIGNALS).astype(int):
        burnish.imwrite(path := tmp_path / f"a{suffix}", values)
        np.testing.assert_array_equal(burnish.imread(path), values)
