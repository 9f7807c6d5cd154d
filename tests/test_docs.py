"""Every example in the README and the docs runs, and prints what the page says."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import hxsweep
from hxsweep._models import MODELS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_python(code, scope):
    if named := re.match(r"# (\S+\.py)\n", code):
        Path(named[1]).write_text(code)
    if ">>>" not in code:
        exec(compile(code, Path(named[1]).resolve() if named else "example", "exec"), scope)
        return
    test = doctest.DocTestParser().get_doctest(code, scope, "example", None, 0)
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
    scope.update(test.globs)


def run_config(code, cli):
    named = re.match(r"# (\S+\.toml)\n", code)
    path = Path(named[1] if named else "example.toml")
    path.write_text(code)
    assert cli("plan", path)[::2] == (0, "")


def run_console(code, cli):
    for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", code, re.M):
        program, *words = shlex.split(command, comments=True)
        if program == "hxsweep":
            redirected = words[-2:-1] == [">"]
            status, out, err = cli(*(words[:-2] if redirected else words))
            assert bool(status) == expected.startswith("hxsweep: error"), err
            if redirected:
                Path(words[-1]).write_text(out)
            elif expected:
                assert doctest.OutputChecker().check_output(expected, err + out, FLAGS), err + out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_examples(page, cli, tmp_path):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    scope = {"__name__": "example"}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "python":
            run_python(code, scope)
        elif language == "toml" and re.search(r"^model =", code, re.M):
            run_config(code, cli)
        elif language == "console":
            run_console(code, cli)


def test_the_model_tables_are_current_and_cover_every_model():
    filled = runpy.run_path(str(ROOT / "docs/model_tables.py"))["filled"]
    text = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs/models").glob("*.md"))
    assert sorted(re.findall(r"<!-- model: (\w+) -->", text)) == sorted(MODELS)
    assert filled(text) == text, "run `make docs`"


@pytest.mark.parametrize("name", [name for name in hxsweep.__all__ if name.islower() and name[0] != "_"])
def test_a_public_function_has_parameters_and_an_example_that_runs(name, cli):
    function = getattr(hxsweep, name)
    assert "Parameters\n" in function.__doc__ and ">>> " in function.__doc__
    scope = {"hxsweep": hxsweep, name: function}
    test = doctest.DocTestParser().get_doctest(function.__doc__, scope, name, None, 0)
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(test).failed
