import math
import sys

import pytest

import hxsweep
from hxsweep._cli import main

POINT = ("exchanger", "arrangement=counterflow", "ntu=2", "c_ratio=0.5")
RATED = ("rating", "arrangement=counterflow", "ua=1 kW/K", "c_hot=1000", "c_cold=1000", "t_cold_in=20degC")


def test_a_pipe_gets_bare_names_and_exact_numbers(cli):
    status, out, err = cli("eval", *POINT, "--outputs", "effectiveness,resistance")
    header, row = out.splitlines()
    numbers = list(map(float, row.split(",")))
    assert (status, err, header) == (0, "", "effectiveness,resistance")
    assert numbers[0] == pytest.approx((1 - math.exp(-1)) / (1 - 0.5 * math.exp(-1)), rel=1e-14)
    computed = hxsweep.evaluate("exchanger", header.split(","), arrangement="counterflow", ntu=2, c_ratio=0.5)
    assert numbers == list(computed.values())


def test_a_terminal_gets_units(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert main(["eval", *RATED, "t_hot_in=80 degC", "--outputs", "duty"]) == 0
    assert capsys.readouterr().out.split() == ["duty", "30000", "W", "heat", "duty"]


def test_a_point_with_no_answer_says_why(cli):
    status, out, err = cli(
        "eval", "sizing", "arrangement=parallel", "effectiveness=0.9", "c_ratio=1", "--outputs", "ntu"
    )
    assert (status, out) == (0, "ntu\nnan\n")
    assert "no answer for ntu: " in err
    assert "effectiveness" in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((*POINT, "ntu=3"), "'ntu' is given twice"),
        ((*POINT, "t_ration=3"), "did you mean 't_ratio'"),
        ((*POINT, "t_ratio=0.5"), "t_ratio = 0.5 is out of range"),
        ((*POINT, "t_ratio=1,5"), "decimal point"),
        ((*RATED, "t_hot_in=80", "degC"), "quote a value"),
        ((*POINT, "--outputs", "entropy_number"), "missing input 't_ratio'"),
        ((*POINT, "--outputs", ","), "--outputs is empty"),
    ],
)
def test_bad_input_is_one_message(cli, words, cause):
    status, out, err = cli("eval", *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
