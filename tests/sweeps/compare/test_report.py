"""`hxsweep compare`, and its report in a real browser."""

import os
import shutil
from pathlib import Path

import pytest

import hxsweep
from hxsweep._compare.figures import DPI
from hxsweep._plot.style import FONT_SIZE

HOSTILE = (
    '</title></dd><script>document.title="x"</script><img src=x onerror=alert(1)> $\\frac{$ {{ 7*7 }} "&amp;'
)
CONFIG = """
model = "exchanger"
outputs = {outputs}
[grid]
arrangement = ["counterflow", "parallel"]
c_ratio = [0.25, 0.5, 1]
ntu = {{ start = 0, stop = 8, num = 33 }}
[fixed]
t_ratio = 2
"""


def write_config(outputs=("effectiveness", "resistance", "entropy_number")):
    Path("study.toml").write_text(CONFIG.format(outputs=list(outputs)))
    return "study.toml"


@pytest.fixture
def page():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=quiet)
        yield browser.new_page(offline=True, viewport={"width": 800, "height": 600})
        browser.close()


def test_the_report_in_a_browser(page, tmp_path):
    grid = {"arrangement": ["counterflow", "parallel"], "c_ratio": [0.5, 1], "ntu": [0.25, 0.5, 1, 4, 8]}
    cube = hxsweep.sweep("exchanger", grid, {"t_ratio": 2}, ["effectiveness", "resistance", "entropy_number"])
    cube = cube.assign_coords(arrangement=["counterflow", HOSTILE], note=HOSTILE)
    cube.resistance.attrs |= {"long_name": HOSTILE, "units": "<b>$"}
    cube.c_ratio.attrs |= {"long_name": HOSTILE, "symbol": "\\frac{"}
    report = tmp_path / "report.html"
    result = hxsweep.compare(cube, output=report)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda detail: complaints.append(detail))
    page.goto(report.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert complaints == []
    assert page.title() == "Criteria compared: cube"
    assert page.locator("script, b, a, iframe, [onerror]").count() == 0
    assert HOSTILE in page.locator("#ranking thead th").all_text_contents()
    assert page.inner_text("#subject").count(HOSTILE) == 3
    widths = page.eval_on_selector_all("img", "all => all.map(each => each.alt && each.naturalWidth)")
    assert len(widths) == 5
    assert min(widths) > 500
    assert page.evaluate("document.documentElement.scrollWidth") <= 800
    page.set_viewport_size({"width": 500, "height": 600})
    for shown, natural in page.eval_on_selector_all("img", "all => all.map(e => [e.width, e.naturalWidth])"):
        assert shown <= 500
        assert FONT_SIZE / 72 * DPI * shown / natural > 10  # the labels' height in pixels
    # Counterflow passes the peak of N_s in 2 of its 4 steps; parallel flow never does.
    shown = page.locator("#contradictions tbody tr").all_inner_texts()
    assert [row.split() for row in shown] == [
        ["resistance", "0%", "0%", "0%"],
        ["entropy_number", "75.0%", "50.0%", "100%"],
    ]
    assert result.contradicts_overall.loc["entropy_number"] == 0.75
    assert "the entropy paradox" in page.inner_text("#findings")


def test_the_command_writes_into_the_working_directory_and_says_what_it_found(cli):
    assert cli("run", write_config(), "--store", "a<i>&b.zarr").status == 0
    done = cli("compare", "a<i>&b.zarr", "--sel", "arrangement=counterflow")
    assert (done.status, done.err) == (0, "")
    assert "resistance never contradicts effectiveness." in done.out
    assert "only below ε = 1/(1 + C*)" in done.out
    assert "no axis of arrangements" in done.out
    text = Path("a<i>&b.html").read_text(encoding="utf-8")
    assert "a&lt;i&gt;&amp;b" in text
    assert "<i>" not in text


def test_without_effectiveness_the_rest_is_still_compared(cli):
    done = cli(
        "compare", write_config(["resistance", "entropy_number"]), "--sel", "c_ratio=1", "-o", "r.html"
    )
    assert "effectiveness is not among the criteria" in done.out
    assert "resistance and entropy_number disagree most" in done.out
    assert 'id="agreement"' in Path("r.html").read_text(encoding="utf-8")


def test_without_a_design_axis_the_arrangements_are_still_ranked(cli):
    done = cli("compare", write_config(), "--sel", "ntu=0.25", "--sel", "c_ratio=1")
    assert "no design axis" in done.out
    assert "By entropy_number, parallel wins most often: outright at 100% of the points." in done.out


def test_a_criterion_with_no_answer_anywhere_is_reported(cli):
    config = Path(write_config(["effectiveness", "exergy_efficiency"]))
    config.write_text(config.read_text().replace("stop = 8", "stop = 0.1") + "ambient_ratio = 1.5\n")
    done = cli("compare", config, "--sel", "c_ratio=1")
    assert done.status == 0
    assert "exergy_efficiency cannot be checked" in done.out
    assert "No design has an answer by every criterion" in done.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--criteria", "resistance"], "needs two criteria of merit, and criteria names only resistance"),
        (["--criteria", "resistance,entropy"], "unknown criterion 'entropy'; did you mean 'entropy_number'?"),
        (["--criteria", "resistance,ntu"], "ntu is not a criterion of merit"),
        (["--along", "arrangement"], "along: the criteria do not vary over numbers of arrangement"),
        (["--along", "nut"], "did you mean 'ntu'?"),
        (["--sel", "ntu=0.3"], "the nearest values are 0.25 and 0.5"),
        (["--sel", "ntu=1", "--sel", "arrangement=parallel"], "no designs to compare"),
        (["-o", "nowhere/report.html"], "the folder nowhere does not exist"),
        (["-o", "study.toml"], "must end in .html"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(cli, words, message):
    done = cli("compare", write_config(), *words)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


def test_one_criterion_is_not_enough(cli):
    assert "the cube has only resistance; list more" in cli("compare", write_config(["resistance"])).err
