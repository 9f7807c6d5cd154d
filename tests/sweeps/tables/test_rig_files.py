import io
import math
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlwt

from hxsweep import InputError
from hxsweep._declaring.variable import Variable
from hxsweep._sheets.cases import Legend, read_cases

RIGS = Path(__file__).with_name("rigs")
LOG = (RIGS / "log.txt").read_text()
MAPPED = ("terminals", "--mapping", RIGS / "log.mapping", "--outputs", "ua,c_hot")
# Of terminals, c_hot is duty/(t_hot_in − t_hot_out).
HOT = (
    "terminals",
    "arrangement=counterflow",
    "t_cold_in=280",
    "t_cold_out=290",
    "duty=1200",
    "--outputs",
    "c_hot",
)
CELSIUS = (*HOT, "--unit", "t_hot_in=degC", "t_hot_out=degC")
NUMBERED = (*CELSIUS, "--column", "t_hot_in=#2", "t_hot_out=#3")
NAMED = (*CELSIUS, "--column", "t_hot_in=TW1", "t_hot_out=TW2")
ROWS = [["Zeit", "TW1", "TW2", "V"], [0, 61.5, 49.5, 0.052], [1, 60.25, 54.25, 0.05]]
PLAIN = "".join("\t".join(map(str, row)) + "\n" for row in ROWS)
BODY = PLAIN.partition("\n")[2]
SEGMENT = (
    "\t\nChannels\t3\t\t\t\nSamples\t1\t1\t1\t\nY_Unit_Label\tDeg C\tDeg C\tVolts\t\n"
    "***End_of_Header***\t\t\t\t\n"
)
CHANNELS = "X_Value\tTW1\tTW2\tV\tComment\n"
LVM = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\t\n"
    f"{SEGMENT}{CHANNELS}0,000\t61,500\t49,500\t0,052\n"
    f"***Start_Special***\nGain\t1\t2\t3\n***End_Special***\n{SEGMENT}{CHANNELS}1,000\t60,250\t54,250\t0,050\tstop\n"
)


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(data := io.BytesIO())
    return data.getvalue()


def xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.create_sheet("Cover", 0)["A1"] = "Rig 3"
    book.save(data := io.BytesIO())
    return data.getvalue()


def ods(rows, more=""):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    blank = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    table = "".join(f"<table:table-row>{''.join(map(cell, row))}{blank}" for row in rows)
    table += f'{more}<table:table-row table:number-rows-repeated="1048000">{blank}'
    spaces = (
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table", "text")
    )
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            f'<table:table table:name="Log">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return data.getvalue()


FORMS = {
    "tabs": PLAIN,
    "commas": PLAIN.replace("\t", ","),
    "semicolons": PLAIN.replace("\t", ";").replace(".", ","),
    "spaces": PLAIN.replace("\t", " "),
    "spaces and decimal commas": PLAIN.replace("\t", "   ").replace(".", ","),
    "spaces over tabs": "14/03/2024 09:12\nZeit TW1 TW2 V\n" + BODY.replace(".", ","),
    "spaces over commas": "Zeit TW1 TW2 V\n" + BODY.replace("\t", ","),
    "tabs over spaces": "Zeit\tTW1\tTW2\tV\n" + BODY.replace("\t", " "),
    "units under spaces": "Zeit TW1 TW2 V\ns °C °C l/s\n" + BODY,
    "a comment as header": "# Rig 3\n# Zeit TW1 TW2 V\n" + BODY.replace("\t", " "),
    "settings above": "Rig\tA\nRate\t10\nOperator\tM\n\n" + PLAIN,
    "padded settings": "Rig 3;;;\nRate;10;;\n" + PLAIN.replace("\t", ";"),
    "tabs at the ends": "Zeit TW1 TW2 V\n" + BODY.replace("\n", "\t\n"),
    "foreign units": "Zeit;TW1;TW2;V\ns;град;град;l/s\n" + BODY.replace("\t", ";"),
    "units in the header": "Zeit (s) TW1 [°C] TW2 (Deg C) V [l/s]\n" + BODY,
    "three decimals": "Zeit\tTW1\tTW2\n0,000\t61,500\t49,500\n1,000\t60,250\t54,250\n",
    "time stamps": "Zeit TW1 TW2\n2024-03-14 09:12:00 61.5 49.5\n2024-03-14 09:12:01 60.25 54.25\n",
    "ruled": "Zeit     TW1    TW2\n====  ======  =====\n   0    61.5   49.5\n   1   60.25  54.25\n",
    "phrases": "Run no.  TW1    TW2    Valve state\nrun 1    61.5   49.5   half open\n"
    "run 2    60.25  54.25  shut\n",
    "a gap": "Zeit    TW1    TW2      V\n   0   61.5   49.5  0.052\n      60.25  54.25   0.05\n",
    "an empty column": "Note    TW1    TW2      V\n       61.5   49.5  0.052\n      60.25  54.25   0.05\n",
    "joined": "Zeit TW1 TW2 V\n" + BODY.replace("\n", "\nZeit TW1 TW2 V\n", 1),
    "lined up with tabs": "Zeit\t\tTW1\tTW2\n0\t\t61.5\t49.5\n100000000\t60.25\t54.25\n",
    "channel settings": "CH,Input,Span,Low,Filter\nTW1,K,2000,-200,Off\nData\n" + PLAIN.replace("\t", ","),
    "lvm": LVM,
    "xls": xls([["Rig 3"], [], *ROWS]),
    "xlsx": xlsx([["Rate", 10], *ROWS]),
    "ods": ods([["Rig 3"], *ROWS]),
}


def test_a_log_with_its_mapping(cases):
    done = cases(LOG, *MAPPED)
    ends = (61.2 - 22.35, 48.75 - 14.1)
    lmtd = (ends[0] - ends[1]) / math.log(ends[0] / ends[1])
    assert (done.status, done.err) == (0, "")
    assert done.column("ua [kW/K]", float)[::2] == pytest.approx([2.7 / lmtd, 0.1], rel=1e-12)
    assert done.out.startswith(
        "Zeit,t_hot_in [degC],t_hot_out [degC],t_cold_in [degC],t_cold_out [degC],duty [kW],"
    )


@pytest.mark.parametrize("words", [NUMBERED, NAMED], ids=["numbered", "named"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_numbers(cases, form, words):
    done = cases(FORMS[form], *words)
    assert (done.status, done.err) == (0, "")
    assert done.column("c_hot", float) == pytest.approx([100, 200], rel=1e-12)


@pytest.mark.parametrize(
    "table",
    [
        BODY,
        BODY.replace("\t", " "),
        BODY.replace("\t", ","),
        BODY.replace(".", ","),
        xls(ROWS[1:]),
        "Zeit;101;102;103\n" + BODY.replace("\t", ";"),
    ],
    ids=range(6),
)
def test_a_table_needs_no_words_in_its_header(cases, table):
    assert cases(table, *NUMBERED).column("c_hot", float) == pytest.approx([100, 200], rel=1e-12)


def test_a_reading_that_failed_is_not_taken_for_the_header(cases):
    assert (
        "row 2, column 2 ('#2'): 'OVER' is not" in cases(BODY.replace("60.25", "OVER") + BODY, *NUMBERED).err
    )


def test_what_is_not_read_as_a_header_is_announced(cases):
    done = cases("Time T hot in T hot out V\n" + BODY, *NUMBERED)
    assert "row 1 does not have a name for each of the 4 columns" in done.err
    assert done.column("c_hot", float) == pytest.approx([100, 200])
    logger = cases("Zeit,TW1,TW2\nTS,Deg C,Deg C\n,Avg,Avg\n0,61.5,49.5\n", *HOT, *NAMED[-3:])
    assert "row 3 has no number" in logger.err
    assert logger.column("c_hot", float) == pytest.approx([100])


def test_a_channel_listed_among_the_settings_is_not_the_header(cases):
    rows = [["TW1", "type K", 2000], ["Data"], *ROWS]
    for table in (xls(rows), "".join(";".join(map(str, row)) + "\n" for row in rows)):
        done = cases(table, *HOT, "t_hot_out=49.5degC", "--column", "t_hot_in=TW1", "--unit", "t_hot_in=degC")
        assert done.column("c_hot", float)[0] == pytest.approx(100)


def test_random_aligned_tables_with_gaps_keep_their_columns(tmp_path):
    random, path = np.random.default_rng(5), tmp_path / "log.txt"
    for _ in range(25):
        values = np.round(random.uniform(-50, 900, (8, random.integers(3, 7))), 2)
        values[2:][random.random(values[2:].shape) < 0.2] = np.nan
        values[:, 0] = range(8)
        style, mark = f"{random.choice(['<', '>'])}{random.integers(9, 14)}", random.choice([".", ","])
        cells = [[f"K{at}" for at in range(values.shape[1])]]
        cells += [["" if x != x else f"{x:g}".replace(".", mark) for x in row] for row in values]
        path.write_text("".join("".join(format(x, style) for x in row).rstrip() + "\n" for row in cells))
        read = read_cases(path, Own("a", "b"), (), Legend({"a": "K1", "b": f"#{values.shape[1]}"})).given
        np.testing.assert_array_equal([read["a"], read["b"]], values.T[[1, -1]])


@pytest.mark.parametrize(
    ("encoding", "inlet", "outlet"),
    [
        ("cp1251", "Твх", "Твых"),
        ("gbk", "进口温度", "出口温度"),
        ("shift_jis", "入口温度", "出口温度"),
        ("cp1250", "Wejście", "Wyjście"),
        ("cp1254", "Sıcak giriş", "Sıcak çıkış"),
        ("cp850", "Vorlauf", "Rücklauf"),
        ("utf-16", "حرارة الدخول", "حرارة الخروج"),
    ],
)
def test_a_header_in_any_language_and_encoding(cases, encoding, inlet, outlet):
    table = PLAIN.replace("TW1", inlet).replace("TW2", outlet).encode(encoding)
    done = cases(
        table,
        *CELSIUS,
        "--column",
        f"t_hot_in={inlet}",
        f"t_hot_out={outlet.upper() if encoding == 'cp1251' else outlet}",
    )
    assert (done.err, done.column("c_hot", float)) == ("", pytest.approx([100, 200]))
    assert f"#3 '{outlet}'" in cases(table, *HOT, "--encoding", encoding).err


def test_a_guessed_encoding_is_announced(cases):
    done = cases(PLAIN.replace("Zeit", "Время измерения").encode("cp1251"), *NUMBERED)
    assert "was read as cp1251" in done.err
    assert done.column("Время измерения") == ["0", "1"]


@pytest.mark.parametrize(
    "header", ["T / °C", "T in °C", "T, °C", "T°C", "T_degC", "温度（℃）", "T (hot) [Grad C]"]
)
def test_a_chosen_header_may_say_its_unit_without_brackets(cases, header):
    done = cases(f"n;{header}\n1;61,5\n", *HOT, "t_hot_out=49.5degC", "--column", "t_hot_in=#2")
    assert (done.err, done.column("c_hot", float)) == ("", pytest.approx([100]))


def test_a_chosen_column_goes_before_one_of_the_inputs_name(cases):
    words = ("--column", "t_hot_in=a", "t_hot_out=b", "t_ambient=b")
    done = cases("t_hot_in,a,b\n500,312,300\n", *HOT, *words)
    assert done.out == "given_t_hot_in,t_hot_in,t_hot_out,t_ambient,c_hot,reason\n500,312,300,300,100,\n"


def test_inputs_may_follow_the_flags_and_go_before_the_file(cases):
    done = cases(LOG, *MAPPED, "--unit", "c_hot=kW/K", "duty=W", "duty=1300", "arrangement=parallel")
    assert done.column("c_hot [kW/K]", float)[2] == pytest.approx(0.1)
    assert done.column("ua [kW/K]", float)[2] == pytest.approx(1.3 * math.log(47 / 21) / 26)
    assert done.column("Q")[2] == "3,40"


@pytest.mark.parametrize(
    ("table", "words", "cause"),
    [
        (
            LOG,
            HOT,
            "#1 'Zeit', #2 'TW', #3 'TW', #4 'TK1', #5 'TK2', #6 'Q'. Say which is which with --column",
        ),
        (BODY, HOT, "#2 (from '61.5')"),
        (xls(ROWS), HOT, "#2 'TW1'"),
        (PLAIN, (*CELSIUS, "--column", "t_hot_in=TW1"), "--column t_hot_out=#2 --unit t_hot_out=degC"),
        (LOG, (*MAPPED, "--column", "t_hot_in=TW"), "'TW' is ambiguous: it names the columns #2 and #3"),
        (LOG, (*MAPPED, "--column", "t_hot_in=TX"), "has no column 'TX' for t_hot_in. Its columns are #1"),
        (LOG, (*MAPPED, "--column", "t_hot_in=#7"), "#7 is past its 6 columns"),
        (LOG, (*MAPPED, "--column", "t_hot_in=#0"), "the first is #1"),
        (LOG, (*MAPPED, "--column", "t_hot_inn=TW"), "did you mean 't_hot_in'"),
        (LOG, (*MAPPED, "--column", "t_hot_in"), "--column takes name=value"),
        (LOG, (*MAPPED, "--column", "duty=Q", "duty=5"), "'duty' has both a column and a value"),
        (LOG, (*MAPPED, "--unit", "duty=degC"), "duty: the unit 'degC' has the wrong dimension"),
        (LOG, (*MAPPED, "--encoding", "rot13"), "unknown encoding"),
        (PLAIN.replace("TW1", "TW1 [°F]"), NAMED, "the header says '°F', but t_hot_in is given in 'degC'"),
        (PLAIN.replace("TW1", "TW1 (innen)"), (*HOT, *NAMED[-3:]), "give its unit with --unit t_hot_in="),
        (LVM + SEGMENT + CHANNELS.replace("TW1", "TW3"), NAMED, "the channels or their units change"),
        (xls(ROWS)[:2000], NAMED, "damaged"),
    ],
    ids=range(17),
)
def test_what_cannot_be_mapped_is_one_message(cases, table, words, cause):
    status, out, err = cases(table, *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[colums]\n", "rig.toml: unknown key 'colums'; did you mean 'columns'"),
        ("[columns]\nduty = 3\n", '"#3"'),
        ("[fixed]\nduty = [1, 2]\n", "duty must be a number"),
        ("units = 'degC'\n", "units must be a table"),
    ],
)
def test_a_faulty_mapping_file(cases, text, cause):
    Path("rig.toml").write_text(text)
    assert cause in cases(LOG, "terminals", "--mapping", "rig.toml", "--column", "t_cold_out=TK2").err


def test_repeats_cannot_make_an_ods_file_vast(cases):
    cell = (
        '<table:table-cell table:number-columns-repeated="900" office:value-type="float" office:value="1"/>'
    )
    vast = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    assert "too many cells" in cases(ods(ROWS, vast), *NAMED).err


class Own:
    """As much of a user's model as the reader needs."""

    def __init__(self, *names):
        self.name, self.output, self.defaults = "own", {}, {}
        self.input = {name: Variable(name, name) for name in names}


def test_a_header_matches_exactly_before_it_does_in_any_case(tmp_path):
    (path := tmp_path / "plants.csv").write_text("t,T,RE,p,P,t in,Δp\n1,2,3,4,5,6,7\n")
    read = read_cases(path, Own("t", "T", "Re", "P", "T_in", "Δp"), (), Legend()).given
    assert {name: each[0] for name, each in read.items()} == {
        "t": 1,
        "T": 2,
        "Re": 3,
        "P": 5,
        "T_in": 6,
        "Δp": 7,
    }
    with pytest.raises(
        InputError, match=r"names no input of own \(x\)\. Its columns are #1 't'.*columns = { x = .#2. }"
    ):
        read_cases(path, Own("x"), (), Legend())
