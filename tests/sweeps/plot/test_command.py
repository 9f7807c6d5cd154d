"""`hxsweep plot` and `[[plot]]`: files, users' text, and refusals."""

import re
import subprocess
import sys
import warnings
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest

import hxsweep

CONFIG = """
model = "exchanger"
outputs = ["effectiveness", "entropy_number"]
[grid]
arrangement = ["counterflow", "parallel"]
c_ratio = [0.5]
t_ratio = [1.5, 2]
ntu = { start = 0, stop = 5, num = 21 }
"""


def write_config(plots=""):
    Path("study.toml").write_text(CONFIG + plots)
    return "study.toml"


def files():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_each_format_is_written_and_is_the_same_bytes_again(cli, name, start):
    assert cli("plot", write_config(), "-o", name) == (0, f"Wrote {name}\n", "")
    first = Path(name).read_bytes()
    cli("plot", "study.toml", "-o", name)
    assert first.startswith(start)
    assert Path(name).read_bytes() == first


def test_a_store_gives_the_same_picture_as_its_config(cli):
    cli("run", write_config(), "--store", "cube.zarr")
    for source in ("cube.zarr", "study.toml"):
        assert cli("plot", source, "entropy_number", "--over", "arrangement").status == 0
    assert Path("cube.png").read_bytes() == Path("study.png").read_bytes()


def test_the_names_of_several_plots(cli):
    config = write_config('[[plot]]\n[[plot]]\noutput = "own.svg"\n')
    Path("out").mkdir()
    assert cli("plot", config).out.split()[1::2] == ["study_1.png", "own.svg"]
    assert cli("plot", config, "-o", "x.svg").out.split()[1::2] == ["x_1.svg", "x_2.svg"]
    assert cli("plot", config, "-o", "out").out.split()[1::2] == ["out/study_1.png", "out/own.svg"]
    assert cli("plot", config, "--title", "mine").out == "Wrote study.png\n"
    assert files() == ["out", "own.svg", "study.png", "study.toml", "study_1.png", "x_1.svg", "x_2.svg"]


@pytest.mark.parametrize("text", ["$5 or $6", r"$\frac{$ C:\new\$x_1^2$", "_a <b> & -->"])
def test_a_users_text_is_drawn_as_typed(cli, text):
    config = write_config()
    with matplotlib.rc_context({"svg.fonttype": "none"}):  # so that the file holds text, not outlines
        hxsweep.plot(
            config, title=text + "\x01", mark={text: {"arrangement": "parallel", "ntu": 1}}, output="a.svg"
        )
    drawn = ["".join(node.itertext()).strip() for node in ElementTree.parse("a.svg").findall(".//{*}text")]
    assert drawn.count(text) == 2


def test_characters_that_no_font_has_get_one_warning(cli):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        done = cli("plot", write_config(), "--title", "\U00013000\U00013001")
    assert (done.status, done.err.count("\n")) == (0, 1)
    assert "no installed font has the characters" in done.err


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ('knd = "heat"', "plot 1: unknown plot key 'knd'; did you mean 'kind'?"),
        ('variable = "resistance"', "variable: unknown variable 'resistance'"),
        ('x = "nut"', "x: unknown axis or variable 'nut'; did you mean 'ntu'?"),
        ('variable = "effectiveness"\nhue = "t_ratio"', "hue: effectiveness does not depend on 't_ratio'"),
        ('x = "ntu"\nfacet = "ntu"', "'ntu' is both x and facet"),
        ('kind = "heat"\nhue = "t_ratio"', "hue does not apply to kind 'heat'"),
        ('hue = ["ntu", "t_ratio", "c_ratio"]', "hue: takes one or two axes"),
        ("sel = { tratio = 2 }", "sel: unknown axis 'tratio'"),
        ("sel = 2", "sel: expected a table"),
        ("title = 3", "title: must be text"),
        ("limits = { ntu = 3 }", "limits: ntu takes two values"),
        ('table = ["ntu"]', "needs mark"),
        ('output = "a.jpg"', "output: a picture's name must end in .png, .svg or .pdf"),
    ],
)
def test_a_bad_section_is_refused_when_the_config_is_read(cli, section, message):
    done = cli("plan", write_config(f"[[plot]]\n{section}\n"))
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--sel ntu=0.3", "the nearest values are 0.25 and 0.5"),
        ("--sel ntu", "--sel takes name=value"),
        ("--sel ntu=1 --x ntu", "x: cannot use 'ntu', because sel leaves it one value"),
        ("--sel ntu=1 --sel arrangement=parallel", "no axis is left"),
        ("--kind heat --sel arrangement=parallel", "a heat map needs two axes"),
        ("--kind winner --sel arrangement=parallel", "needs an axis of contenders"),
        ("--kind heat --x entropy_number", "only curves can be drawn against"),
        ("--limits ntu=3,1", "limits: ntu needs a finite low below a finite high"),
        ("--limits ntu=a,b", "limits: ntu: 'a' is not a number"),
        ("--limits ntu=0,1 --scale ntu=log", "its limits reach zero"),
        ("-o study.toml", "must end in .png, .svg or .pdf"),
        ("-o nowhere/a.png", "the folder nowhere does not exist"),
    ],
)
def test_bad_options_get_one_message_and_leave_no_file(cli, words, message):
    done = cli("plot", write_config(), *words.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert files() == ["study.toml"]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("mark.a = { ntu = 1 }", "plot 2: mark 'a' needs one value of arrangement"),
        ('output = "study_1.png"', "two plots"),
    ],
)
def test_no_picture_is_written_unless_all_are(cli, second, message):
    assert message in cli("plot", write_config(f"[[plot]]\n[[plot]]\n{second}\n")).err
    assert files() == ["study.toml"]


def test_checking_a_plot_imports_nothing_heavy(cli):
    code = "import sys; from hxsweep._cli import main; main(['plan', 'study.toml']); print(*sys.modules)"
    write_config('[[plot]]\nhue = "arrangement"\nsel = { t_ratio = 2 }\n')
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "hxsweep._config.plots" in modules
    assert not re.search(r"\b(matplotlib|xarray|pandas)\b", modules)


@pytest.mark.parametrize("command", ["plot", "compare"])
def test_a_damaged_chunk_is_a_message_and_no_file(cli, command):
    cli("run", write_config())
    chunk = next(path for path in Path("study.zarr/effectiveness/c").rglob("*") if path.is_file())
    chunk.write_bytes(bytes(byte ^ (place == 20) for place, byte in enumerate(chunk.read_bytes())))
    done = cli(command, "study.zarr")
    assert (done.status, done.err.count("\n")) == (1, 1)
    assert "damaged" in done.err
    assert files() == ["study.toml", "study.zarr"]
