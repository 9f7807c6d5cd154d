"""A bad config gets exit 2 and one message, and nothing is written."""

import pytest

GOOD = """model = "exchanger"
outputs = ["effectiveness"]
[grid]
ntu = [1, 2]
[fixed]
arrangement = "parallel"
c_ratio = 0.5
"""
HUGE = "ntu = { start = 0, stop = 1, num = 100000000 }\nt_ratio = { start = 1, stop = 2, num = %d }"
REDUCE = "c_ratio = 0.5\n[reduce]\n"

CASES = [
    ('"exchanger"', '"exchangr"', "did you mean 'exchanger'"),
    ('model = "exchanger"', "", "missing key 'model'"),
    ("[grid]", "[gird]", "did you mean 'grid'"),
    ("ntu =", "nut =", "unknown exchanger input 'nut'; did you mean 'ntu'"),
    ('"parallel"', '"paralel"', "did you mean 'parallel'"),
    ("0.5", '0.5\noutputs = ["resistance"]', "'outputs' is under [fixed]"),
    ("0.5", "0.5\n[store]\nchunks = 5", "chunks must be a table"),
    ("0.5", '0.5\n[reduce]\nop = "min"', "each entry is a table"),
    ('"parallel"', "3", "arrangement must be text"),
    ('["effectiveness"]', '["efectiveness"]', "did you mean 'effectiveness'"),
    ('["effectiveness"]', '["entropy_number"]', "missing input 't_ratio'"),
    ('["effectiveness"]', "[]", "outputs names nothing"),
    ('["effectiveness"]', "3", "outputs must be a list"),
    ("c_ratio = 0.5", "", "missing input 'c_ratio'"),
    ("0.5", "1.5", "c_ratio = 1.5 is out of range; it must be from 0 to 1"),
    ("0.5", "nan", "c_ratio is NaN"),
    ("0.5", "true", "c_ratio must be a number"),
    ("0.5", "2026-01-01", "c_ratio must be a number"),
    ("0.5", "[0.5, 1]", "move it to grid"),
    ("0.5", "0.5\nntu = 1", "'ntu' is in both grid and fixed"),
    ("0.5", "0.5\nC_RATIO = 1", "'c_ratio' is given twice"),
    ("0.5", "0.5\nshells = 0", "shells = 0.0 is out of range"),
    ("[1, 2]", "[]", "ntu: the axis is empty"),
    ("[1, 2]", "[1, 2, 1.0]", "duplicate value 1.0"),
    ("[1, 2]", "[1, nan]", "ntu is NaN"),
    ("[1, 2]", "[1, true]", "ntu must be a number"),
    ("[1, 2]", "[[1], [2]]", "flat list"),
    ("[1, 2]", f"[{'9' * 400}]", "too large"),
    ("[1, 2]", '[1]\nmin_stream = ["hot", "HOT"]', "duplicate value 'hot'"),
    ("[1, 2]", '{ start = 0, stop = 1, num = 5, scale = "log" }', "log axis cannot reach or cross zero"),
    ("[1, 2]", "{ start = 0, stop = 1, num = 0 }", "the axis is empty"),
    ("[1, 2]", "{ start = 0, stop = 1, num = 2.5 }", "num must be a whole number"),
    ("[1, 2]", "{ start = 0, stop = 1, num = nan }", "num must be a whole number"),
    ("[1, 2]", "{ start = 1, stop = 1, num = 3 }", "duplicate values"),
    ("[1, 2]", "{ start = 0, stop = 1 }", "either num or step"),
    ("[1, 2]", "{ start = 0, stop = 1, nun = 3 }", "did you mean 'num'"),
    ("[1, 2]", "{ start = 0, stop = 1, step = 0 }", "does not lead from 0 to 1"),
    ("[1, 2]", "{ start = 0, stop = 1, step = 0.3 }", "stop at 0.9"),
    ("[1, 2]", "{ start = 0, stop = 1, step = 1e-320 }", "the limit is 100,000,000"),
    ("[1, 2]", "{ start = 0, stop = 1, num = 100000001 }", "the limit is 100,000,000"),
    ("[1, 2]", "[1]\nshells = { start = 1, stop = 2, num = 3 }", "whole number"),
    ("ntu = [1, 2]", HUGE % 10**7, "the limit is 100,000,000,000,000"),
    ('["effectiveness"]\n[grid]\nntu = [1, 2]', '["entropy_number"]\n[grid]\n' + HUGE % 10**6, "free"),
    ("[1, 2]", "[1, 2", "line"),
    ("c_ratio = 0.5", 'c_ratio = 0.5\n[store]\ndtype = "float16"', "unknown dtype"),
    ("c_ratio = 0.5", "c_ratio = 0.5\n[store]\nchunks = { ntu = 0 }", "chunks.ntu must be"),
    (
        "c_ratio = 0.5",
        REDUCE + 'x = { op = "median", of = "resistance", over = "ntu" }',
        "reduce.x: unknown op",
    ),
    (
        "c_ratio = 0.5",
        REDUCE + 'x = { op = "min", of = "resistance", over = "c_ratio" }',
        "unknown grid axis",
    ),
    ("c_ratio = 0.5", REDUCE + 'x = { op = "min", of = "resistance" }', "missing 'over'"),
    ("c_ratio = 0.5", REDUCE + 'ntu = { op = "min", of = "resistance", over = "ntu" }', "pick another"),
    (
        "c_ratio = 0.5",
        REDUCE + '"../x" = { op = "min", of = "resistance", over = "ntu" }',
        "must be a letter",
    ),
]


@pytest.mark.parametrize(("old", "new", "message"), CASES, ids=[case[2] for case in CASES])
def test_bad_config(cli, tmp_path, old, new, message):
    assert old in GOOD
    (tmp_path / "bad.toml").write_text(GOOD.replace(old, new))
    status, out, err = cli("run", "bad.toml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["bad.toml"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name a command"),
        (["rn"], "did you mean 'run'"),
        (["run"], "config"),
        (["run", "absent.toml"], "absent.toml"),
        (["run", "good.toml", "--workers", "0"], "workers"),
        (["run", "good.toml", "--shard", "2/2"], "shard"),
        (["run", "good.toml", "--store", "good.toml"], "is a file"),
        (["run", "good.toml", "--store", ".", "--overwrite"], "not an hxsweep cube"),
        (["init", "exchange"], "did you mean 'exchanger'"),
    ],
)
def test_bad_command_line(cli, tmp_path, words, message):
    (tmp_path / "good.toml").write_text(GOOD)
    status, _, err = cli(*words)
    assert (status, err.count("\n")) == (2, 1)
    assert message in err
    assert [path.read_text() for path in tmp_path.iterdir()] == [GOOD]
