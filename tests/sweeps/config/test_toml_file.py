import subprocess
import sys

import pytest

from hxsweep import InputError, InputWarning
from hxsweep._config.toml_file import MOST_BYTES, read_toml

TEXT = '# 67 °C\nmodel = "rating"\n\n[grid]\nua = [0.5, 1.5]\n\n[fixed]\nt_hot_in = "67 °C"\n'
MEANING = {"model": "rating", "grid": {"ua": [0.5, 1.5]}, "fixed": {"t_hot_in": "67 °C"}}


@pytest.fixture
def read(tmp_path):
    def call(content):
        path = tmp_path / "sweep.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_toml(path)

    return call


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings(read, encoding, ending):
    assert read(TEXT.replace("\n", ending).encode(encoding)) == MEANING


def test_a_guessed_code_page_is_announced(read):
    with pytest.warns(InputWarning, match="Windows-1252; if line 2 has no 'ä'"):
        assert read('\npath = "wärme"'.encode("cp1252")) == {"path": "wärme"}


def test_odd_spaces_count_as_spaces_except_in_strings(read):
    assert read('\xa0a\xa0=\u202f[1,\xa02]\u200b\nb = "x\xa0y"') == {"a": [1, 2], "b": "x\xa0y"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ntu = 0,5", "decimal point"),
        ("ntu = 1 000", "thousands separator"),
        ("ntu = { start = 0,5, stop = 2, num = 3 }", "decimal point"),
        ("ntu = [0,05, 1,5]", "decimal point"),
        ("ntu = [0,5, 1,5]", "'0,5' in a list looks like a decimal comma"),
        ("ntu = [1, 1,5, 2]", "'1,5' in a list"),
        ("ntu = [1,500, 2,500]", "thousands separator"),
        ("ntu = [0,5; 1,5]", "separate values with commas"),
        ("ntu = .5", "digit on each side"),
        ("ntu = −5", "minus sign"),
        ("ntu = 5000/3600", "no arithmetic"),
        ("ntu =", "value is missing"),
        ("ntu: 2", "equals sign"),
        ("arrangement = “counterflow”", "curly quotes"),
        ("arrangement = counterflow", "text needs quotes"),
        ('arrangement = ["parallel", counterflow]', "text needs quotes"),
        ('arrangement = "counterflow', "closing quote"),
        ("t_hot_in = 67 degC", "unit needs quotes"),
        ("Sweep of the new cooler", "title"),
        ("```toml", "code fence"),
        ("// a note", "comment starts with #"),
        ('path = "C:\\Users\\me"', "backslash"),
        ("ntu = [1, 2", "closing bracket"),
        ("ntu = [1 2]", "comma"),
        ("first = 2", "given twice"),
        ("ntu = " + "[" * 5000, "nested too deeply"),
        ("a." * 5000 + "a = 1", "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_a_broken_line_is_named_with_its_likely_cause(read, line, cause):
    with pytest.raises(InputError, match=rf"sweep\.toml.* line 2\b.*{cause}") as raised:
        read(f"first = 1\n{line}\nlast = 1\n")
    assert "\n" not in str(raised.value)
    assert len(str(raised.value)) < 400


def test_decimal_commas_are_found_in_a_list_of_several_lines(read):
    with pytest.raises(InputError, match="line 3: '1,5'"):
        read("ntu = [\n  1,\n  1,5,\n]")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1,2,3]", [1, 2, 3]),
        ("[1,5]", [1, 5]),
        ("[1,2,3,\n4,5]", [1, 2, 3, 4, 5]),
        ("[0.5,1.5, 2.5]", [0.5, 1.5, 2.5]),
        ('["[0,5, 1,5]"] # [0,5, 1,5]', ["[0,5, 1,5]"]),
    ],
)
def test_plain_lists_are_left_alone(read, text, expected):
    assert read(f"a = {text}") == {"a": expected}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(range(256)) * 4, "binary"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00", "binary"),
        (b"#" * (MOST_BYTES + 1), "too large.*4 MB"),
        (b"a = " + b"9" * 5000, "too many digits"),
        ("a = '°'\n".encode() + "b = '°'".encode("cp1252"), "line 2.*mixed"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
    ],
    ids=range(6),
)
def test_what_is_not_a_config_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_directory_and_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="is a directory"):
        read_toml(tmp_path)
    with pytest.raises(InputError, match="No such file"):
        read_toml(tmp_path / "absent.toml")


def test_the_reader_imports_nothing_heavy():
    script = "import sys, hxsweep._config.toml_file; print({'numpy', 'pandas', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
