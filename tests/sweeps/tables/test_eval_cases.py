import csv
import math
import sys
from pathlib import Path

import numpy as np
import pytest

import hxsweep
from hxsweep._cli import main

BALANCED = ("exchanger", "arrangement=counterflow", "c_ratio=1", "--outputs", "effectiveness")
RATED = ("rating", "arrangement=counterflow", "c_hot=1000", "c_cold=1000", "t_hot_in=400", "t_cold_in=300")
SHIPPED = Path(__file__).parents[3] / "configs" / "measured_cases.csv"


def test_the_shipped_table(cases):
    done = cases(SHIPPED.read_bytes(), "terminals", "--outputs", "ua,c_hot")
    # 120 kW over 40 K at both ends, and over a drop of 30 K.
    assert (done.column("ua", float)[0], done.column("c_hot", float)[0]) == pytest.approx((3000, 4000))
    assert (done.rows[0]["tag"], done.rows[0]["date"], done.rows[0]["reason"]) == ("007", "2025-03-03", "")
    assert [bool(each) for each in done.column("reason")] == [math.isnan(x) for x in done.column("ua", float)]
    assert done.rows[-1]["reason"] == "t_hot_out is empty"
    assert (done.status, done.err.count("\n")) == (0, 1)
    assert "2 of 6 rows" in done.err


def test_many_rows_keep_their_order_and_their_bits(cases):
    random = np.random.default_rng(1)
    ntu, labels = 10 ** random.uniform(-9, 3, 150_000), random.choice(["parallel", "counterflow"], 150_000)
    lines = (f"{n},{label},{x!r}\n" for n, (label, x) in enumerate(zip(labels, ntu.tolist(), strict=True)))
    done = cases("id,arrangement,ntu\n" + "".join(lines), "exchanger", *BALANCED[2:])
    table = np.loadtxt(done.out.splitlines(), delimiter=",", skiprows=1, usecols=(0, 2, 3))
    computed = hxsweep.evaluate("exchanger", ["effectiveness"], arrangement=labels, ntu=ntu, c_ratio=1)
    np.testing.assert_array_equal(table.T, [np.arange(len(ntu)), ntu, computed["effectiveness"]])
    textbook = np.where(labels == "parallel", -np.expm1(-2 * ntu) / 2, ntu / (1 + ntu))
    np.testing.assert_allclose(table[:, 2], textbook, rtol=1e-14)


def test_a_bad_cell_costs_only_what_depends_on_it(cases):
    table = "ua,t_ambient\n1000,300\n1000,\n-1,300\n#N/A,-4\ninf,300\n"
    done = cases(table, *RATED, "--outputs", "duty,exergy_destruction")
    lost = 300 * 1000 * math.log(350 * 350 / (400 * 300))
    np.testing.assert_allclose(done.column("duty", float), [5e4, 5e4] + [np.nan] * 3)
    np.testing.assert_allclose(done.column("exergy_destruction", float), [lost] + [np.nan] * 4)
    assert done.column("reason") == [
        "",
        "t_ambient is empty",
        "ua is out of range (at least 0, in W/K)",
        "ua is empty; t_ambient is out of range (above 0, in K)",
        "ua is out of range (at least 0, in W/K)",
    ]
    assert cases(table, *RATED, "--outputs", "duty").column("reason")[1] == ""


def test_empty_labels_and_fractional_counts_are_reasons(cases):
    done = cases("arrangement,ntu,shells\n,1,1\nParallel,0,1\nparallel,1,1.5\n", "exchanger", *BALANCED[2:])
    assert done.column("effectiveness") == ["nan", "0", "nan"]
    assert [each[:22] for each in done.column("reason")] == [
        "arrangement is empty",
        "",
        "shells is out of range",
    ]
    blank = cases("arrangement,ntu\n,1\n", "exchanger", *BALANCED[2:])
    assert blank.column("reason") == ["arrangement is empty"]


def test_units_in_headers_and_cells(cases):
    done = cases("UA (kW/K)\n1\n3000 W/K\n", *RATED, "--outputs", "duty")
    assert done.column("duty", float) == pytest.approx([5e4, 7.5e4])
    assert done.column("ua [kW/K]") == ["1", "3000 W/K"]


def test_bare_celsius_is_warned_of(cases):
    assert "t_ambient is below 150 K" in cases("ua,t_ambient\n1,25\n", *RATED, "--outputs", "duty").err
    assert cases("ua,t_ambient [K]\n1,25\n", *RATED, "--outputs", "duty").err == ""


@pytest.mark.parametrize("header", ["t_ambiant", "T_amb [degC]", "t_ambient_degC", "Ambient temperature"])
def test_a_near_miss_does_not_fall_back_silently(cases, header):
    done = cases(f"ua,{header}\n1000,290\n", *RATED, "--outputs", "duty")
    assert "t_ambient keeps its default of 298.15" in done.err
    assert done.column(header) == ["290"]


def test_ordinary_columns_are_no_near_miss(cases):
    assert cases("ua,tag,date,note,time,site,id\n1,a,b,c,d,e,f\n", *RATED, "--outputs", "duty").err == ""


def test_a_column_named_like_an_output_stays_apart(cases):
    done = cases("ntu,Effectiveness,given_effectiveness,reason\n1,0.48,x,test\n", *BALANCED)
    assert done.out.splitlines() == [
        "ntu,given_given_Effectiveness,given_effectiveness,given_reason,effectiveness,reason",
        "1,0.48,x,test,0.5,",
    ]


def test_text_stays_text_and_numbers_stay_numbers(cases):
    risky = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "-cmd|' /C calc'!A0"]
    plain = ["-5", "-1.5e-3", "+3", "-", "007", "1e5", "a=b", "a,b", 'say "hi"', "two\nlines", "热", "NA"]
    quoted = (each.replace('"', '""') for each in risky + plain)
    done = cases("ntu,=note\n" + "".join(f'1,"{each}"\n' for each in quoted), *BALANCED)
    assert done.column("'=note") == [f"'{each}" for each in risky] + plain


def test_a_terminal_gets_units_and_no_control_characters(tmp_path, capsys, monkeypatch):
    (tmp_path / "cases.csv").write_text("tag,ua\n\x1b[2J,1000\n")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert main(["eval", *RATED, "--outputs", "duty", "--cases", str(tmp_path / "cases.csv")]) == 0
    assert capsys.readouterr().out.split() == ["tag", "ua", "duty", "[W]", "reason", "[2J", "1000", "50000"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("ua,c_hot\n1,2\n", "'c_hot' is in both"),
        ("ua,UA [kW/K]\n1,2\n", "'ua' is given twice"),
        ("ua [kW]\n1\n", "column 'ua [kW]': ua: the unit 'kW' has the wrong dimension"),
        ("shells,uaa\n1,2\n", "did you mean 'ua'"),
        ("Title\n\ntag,ua\na,1\n\nb,1O0\n", "row 6, column 2 ('ua')"),
        ("ua\n1\n5 bar\n", "row 3, column 1 ('ua'): cannot read '5 bar'"),
        ("ua\n1\n=2*3\n", "row 3, column 1 ('ua'): '=2*3' is not a number"),
        ("ua,shell_side\n1,hot\n1,warm\n", "row 3, column 2 ('shell_side')"),
    ],
)
def test_a_table_that_cannot_be_read_is_one_message(cases, table, cause):
    status, out, err = cases(table, *RATED, "--outputs", "duty")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_each_row_may_give_an_input_its_own_way(cli, tmp_path):
    (tmp_path / "a.csv").write_text("ua,u,area,c_hot\n1000,,,1000\n,500,6,1000\n1,2,3,1000\n,,,1000\n")
    words = ["arrangement=counterflow", "c_cold=1000", "t_hot_in=400", "t_cold_in=300", "--outputs", "duty"]
    rows = list(csv.DictReader(cli("eval", "rating", "--cases", "a.csv", *words).out.splitlines()))
    assert [float(row["duty"]) for row in rows[:2]] == pytest.approx([50_000, 75_000], rel=1e-14)
    assert [row["reason"] for row in rows[:2]] == ["", ""]
    assert ("two ways" in rows[2]["reason"], "missing input" in rows[3]["reason"]) == (True, True)
