import datetime
import io
import zipfile

import openpyxl
import pytest

from hxsweep._sheets.sheet import MOST_BYTES, MOST_COLUMNS, MOST_ROWS

WORDS = ("rating", "c_hot=1000", "c_cold=1000", "t_cold_in=300", "--outputs", "ntu")
BARE = (*WORDS, "arrangement=counterflow")
CLEAN = (
    "tag,date,arrangement,ua [kW/K],t_hot_in [°C]\n"
    "007,2025-03-03,counterflow,1.5,90\n"
    "E-2,2025-03-04,parallel,1250.25,-0.5\n"
)
RESULT = (
    "tag,date,arrangement,ua [kW/K],t_hot_in [°C],ntu,reason\n"
    "007,2025-03-03,counterflow,1.5,90,1.5,\n"
    "E-2,2025-03-04,parallel,1250.25,-0.5,1250.25,\n"
)
SEMICOLONS = CLEAN.replace(",", ";")
FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": SEMICOLONS,
    "single spaces": CLEAN.replace(",", " "),
    "aligned": "".join(
        "".join(f"{cell:>15}" for cell in line.split(",")) + "\n" for line in CLEAN.splitlines()
    ),
    "spaces over tabs": CLEAN.replace(",", " ", 4).replace(",", "\t"),
    "commas over semicolons": SEMICOLONS.replace(";", ",", 4),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "sep line for tabs": "sep=\t\n" + CLEAN.replace(",", "\t"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("1250.25", '"1250,25"'),
    "thousands": CLEAN.replace("1250.25", '"1,250.25"'),
    "german thousands": SEMICOLONS.replace(".", ",").replace("1250", "1.250"),
    "french thousands": SEMICOLONS.replace(".", ",").replace("1250", "1\u202f250"),
    "swiss thousands": SEMICOLONS.replace("1250", "1'250"),
    "minus sign": CLEAN.replace("-0.5", "−0.5"),
    "a space after the sign": CLEAN.replace("-0.5", "-  0.5").replace("90", "+ 90"),
    "full width": CLEAN.replace("1.5", "１．５").replace("parallel", "ｐａｒａｌｌｅｌ"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "exponents": CLEAN.replace("1.5", "+1.50E+00"),
    "letter case": CLEAN.replace("t_hot_in", "T Hot In").replace("ua", "UA").replace("parallel", "PARALLEL"),
    "parentheses": CLEAN.replace("[", "(").replace("]", ")"),
    "spaces": CLEAN.replace(",", " ,\xa0 "),
    "spaces round quotes": "".join(f' "{line}" \n'.replace(",", '" , "') for line in CLEAN.splitlines()),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "ruled line": CLEAN.replace("007", "---,---,,-,-\n007"),
    "blank columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "title": '"Plant 3; 5, 6 and 7\nMarch,,,,\n\n' + CLEAN,
    "repeated header": CLEAN.replace("E-2", CLEAN.split("\n")[0] + "\nE-2"),
    "row of units": CLEAN.replace(" [kW/K],t_hot_in [°C]", ",t_hot_in\n,,-,kW/K,(°C)"),
    "wrapped header": CLEAN.replace("ua [kW/K]", '"ua\n[kW/K]"'),
}


def workbook(rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(cases, form):
    assert cases(FORMS[form], *WORDS) == (0, RESULT, "")


@pytest.mark.parametrize(
    "table", ["tag,ua\n1;2,5\n", "a,b;c\n1,2;3\ntag,ua\n,5\n", "tag\tua\t\tnote\nx\t5\t\ty\n\t5\tK\tz\n"]
)
def test_a_header_that_fits_its_rows_is_not_second_guessed(cases, table):
    assert set(cases(table, *BARE).column("ua", float)) == {5}


def test_a_workbook_gives_the_clean_result(cases):
    rows = [
        [],
        [None, "Plant 3"],
        [None, *CLEAN.split("\n")[0].split(",")],
        [None, "007", datetime.date(2025, 3, 3), "counterflow", 1.5, 90],
        [],
        [None, "E-2", datetime.datetime(2025, 3, 4), "parallel", "1250,25", -0.5],
    ]
    assert cases(workbook(rows, lambda book: book.create_sheet("Cover", 0)), *WORDS) == (0, RESULT, "")


def test_a_workbook_names_the_row_as_it_shows_it(cases):
    done = cases(workbook([[], [None, "ua"], [None, 1.234], [None, datetime.date(2025, 5, 1)]]), *BARE)
    assert "sheet 'Sheet', row 4, column 2 ('ua'): '2025-05-01' is not a number" in done.err


def test_only_text_in_a_workbook_can_be_ambiguous(cases):
    assert cases(workbook([["ua"], [1.234], ["0,5"]]), *BARE).column("ua", float) == [1.234, 0.5]
    assert "'12.000' is ambiguous" in cases(workbook([["ua"], ["12.000"], ["0,5"]]), *BARE).err


def test_what_is_left_unread_is_announced(cases):
    two = workbook([["ua"], [1.234]], lambda book: book.create_sheet("April").append(["ua"]))
    assert "only the sheet 'Sheet' is read, not 'April'" in cases(two, *BARE).err
    assert "t_ambient stands above the header" in cases("t_ambient,280\nua,shells\n1,1\n", *BARE).err
    assert "row 3 says 'Total', but is read" in cases("tag,ua\na,1\nTotal,1\n", *BARE).err
    assert "row 3: fewer cells" in cases("ua,tag\n1,a\n2\n", *BARE).err


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("ua,tag\n1.234,a\n", 1.234),
        ("ua\ttag\n1.234\ta\n", 1.234),
        ("ua;tag\n1,234;a\n0,5;b\n", 1.234),
        ("ua;tag\n1.234;a\n0.5;b\n", 1.234),
        ("ua;t_ambient\n1,234;290,5\n", 1.234),
        ("ua;t_ambient\n1.234;290,5\n", 1234),
        ('ua,t_ambient\n"1,234",290.5\n', 1234),
        ('ua,tag\n"1,234",a\n"1,234,567",b\n', 1234),
        ("ua\n0,125\n", 0.125),
    ],
)
def test_other_cells_settle_a_lone_mark(cases, table, expected):
    assert cases(table, *BARE).column("ua", float)[0] == expected


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("ua;tag\n1,234;a\n", "row 2, column 1 ('ua'): '1,234' is ambiguous"),
        ("ua;tag\n1.234;a\n", "write 1.2340 for the one or 1234 for the other"),
        ('ua,tag\n"1,234",a\n', "'1,234' is ambiguous"),
        ("ua;tag\n0,5;a\n0.5;b\n1,234;c\n", "row 4"),
        ("ua,tag\n1,5,a\n", "row 2: 3 cells under a header of 2; a decimal comma"),
        ("ua,tag,\n1,5,a\n2,b,\n", "row 2: a cell lies beyond the last header; a decimal comma"),
        ("ua;tag\n1,2,3;a\n", "is not a number"),
        ("ua;tag\n12 34;a\n", "is not a number"),
        ('ua,tag\n1,"a\n2,b\n', "row 2: a quote is not closed"),
        ("ua [W/K],tag\nkW/K,\n1,a\n", "'kW/K' differs from the header's"),
        ("ua,tag\nkW,\n1,a\n", "row 2, column 1 ('ua'): 'kW' is not a number"),
        ("ua c d\n1 2 3\n4 5\n", "row 3: 2 cells in a table of 3 columns"),
        ("Dear all,\nsee below\n", "hold no numbers, and name no input of rating"),
        ("ua,tag\n", "no rows"),
        ("", "is empty"),
        (bytes(range(256)), "binary"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old xls"),
        (b"PK\x03\x04" + bytes(99), "damaged"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_ambiguous_or_broken_is_refused(cases, table, cause):
    status, out, err = cases(table, *BARE)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_limits(cases, cli, tmp_path):
    assert "too many rows; the limit is 5,000,000" in cases("ua\n" + "1\n" * (MOST_ROWS + 1), *BARE).err
    assert "too many columns; the limit is 1,000" in cases("ua" + ",x" * MOST_COLUMNS + "\n1\n", *BARE).err
    far = workbook([["ua"], [1]], lambda book: book.active.cell(1_000_000, 700, "stray"))
    assert "too many cells" in cases(far, *BARE).err
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    assert "the limit is 500 MB" in cli("eval", *BARE, "--cases", "huge.csv").err


def test_a_workbook_that_unpacks_too_far_is_refused(cases, monkeypatch):
    monkeypatch.setattr("hxsweep._sheets.workbook.MOST_UNPACKED", 1_000_000)
    data = io.BytesIO(workbook([["ua"], [1]]))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(1_000_000))
    assert "unpacks to more than the limit" in cases(data.getvalue(), *BARE).err
