"""`hxsweep view` in a real browser."""

import math
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager

import psutil
import pytest

import hxsweep

MARKUP = '<b class="marked">a</b> $$\\frac12$$ &amp; @x'
CONFIG = """
model = "exchanger"
outputs = ["effectiveness", "entropy_number"]
[grid]
arrangement = ["parallel", "counterflow"]
c_ratio = { start = 0, stop = 1, num = 21 }
ntu = { start = 0, stop = 4, num = 21 }
t_ratio = [1.5, 2, 3]
"""
VALUES = "Bokeh.documents[0].get_model_by_name('values').data"


@pytest.fixture(scope="module")
def browser():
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
        yield browser
        browser.close()


@contextmanager
def serving(source):
    command = [sys.executable, "-m", "hxsweep", "view", source, "--port", "0"]
    environment = os.environ | {"BOKEH_RESOURCES": "cdn"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            url = re.search(r"http://\S+", server.stdout.readline())[0]
            assert {each.laddr.ip for each in psutil.Process(server.pid).net_connections()} == {"127.0.0.1"}
            yield url
        finally:
            server.terminate()
    assert server.returncode == 0


@contextmanager
def visiting(browser, url):
    """A page that may ask nothing of any other address, and may raise no error."""
    page, faults = browser.new_page(viewport={"width": 1100, "height": 520}), []
    page.set_default_timeout(60_000)
    elsewhere = re.compile(f"^(?!(http|ws){re.escape(url.removeprefix('http'))})")
    page.route(elsewhere, lambda route: (faults.append(route.request.url), route.abort()))
    page.on("websocket", lambda each: elsewhere.match(each.url) and faults.append(each.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.goto(url)
    page.locator(".bk-Canvas").first.wait_for()
    yield page
    assert not faults
    page.close()


def readout(page, having, at=None):
    """The pointer keeps moving at its place, since the figure may not be there yet."""
    table = page.locator(".readout table").filter(has_text=having)
    for attempt in range(200 if at else 0):
        page.mouse.move(at[0] + attempt % 2, at[1])
        page.wait_for_timeout(250)
        if table.count():
            break
    table.wait_for()
    return dict(row.split("\t") for row in page.locator(".readout table").inner_text().splitlines())


def test_a_config(browser, tmp_path):
    (tmp_path / "map.toml").write_text(CONFIG)
    with serving(tmp_path / "map.toml") as url, visiting(browser, url) as page:
        point = readout(page, "entropy_number", (500, 200))
        ntu, c_ratio = float(point["ntu"]), float(point["c_ratio"])
        expected = -math.expm1(-ntu * (1 + c_ratio)) / (1 + c_ratio)
        assert float(point["effectiveness"]) == pytest.approx(expected, rel=1e-5)

        page.mouse.down()
        page.mouse.move(540, 240, steps=3)
        page.mouse.up()
        page.wait_for_function(f"{VALUES}.dw[0] < 1")
        frame = page.evaluate("Bokeh.documents[0].get_model_by_name('canvas').inner_width")
        assert page.evaluate(f"{VALUES}.image[0].shape[1]") == pytest.approx(frame, rel=0.1)

        page.evaluate(f"() => {{ window.before = {VALUES} }}")
        page.locator(".noUi-handle:visible").press("ArrowRight")
        page.wait_for_function(f"{VALUES} !== window.before")
        page.locator(".holder select").select_option(label="counterflow")
        assert readout(page, "counterflow")["t_ratio"] == "3"

        page.get_by_role("button", name="Plot command").click()
        command = page.locator(".command").get_by_text("hxsweep plot").inner_text()
        assert (
            "effectiveness --kind heat --x ntu --y c_ratio --sel arrangement=counterflow --limits" in command
        )


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
def test_the_words_of_a_store_stay_text(browser, tmp_path):
    (tmp_path / "map.toml").write_text(CONFIG)
    cube = hxsweep.run(tmp_path / "map.toml", tmp_path / "map.zarr").load().drop_encoding()
    cube = cube.assign_coords(arrangement=[MARKUP, "other"])
    for name in ("effectiveness", "ntu", "t_ratio"):
        cube[name].attrs |= {"long_name": MARKUP, "units": MARKUP}
    cube.to_zarr(store := tmp_path / '<b class="marked">.zarr')
    with closing(hxsweep.view(store, port=0)) as shown, visiting(browser, shown.url) as page:
        assert f'<iframe src="{shown.url}"' in shown._repr_html_()
        assert readout(page, "entropy_number", (500, 200))["arrangement"] == MARKUP
        page.locator(".up select").select_option("arrangement")
        page.locator(".caption").get_by_text("c_ratio").wait_for()
        assert page.locator(".caption").get_by_text(f"t_ratio = 2 {MARKUP}").count() == 1
        assert readout(page, "other", (520, 100))["c_ratio"] == "0.5"  # a second figure answers too
        assert page.locator(".marked").count() == 0
        models = page.evaluate("[...Bokeh.documents[0].all_models].map(model => model.type)")
        assert "PlainText" in models
        assert "TeX" not in models
