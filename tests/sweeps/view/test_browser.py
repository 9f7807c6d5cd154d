"""`hxsweep view` in a real browser."""

import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import threading
from collections import Counter
from contextlib import closing, contextmanager

import numpy as np
import psutil
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import hxsweep
from hxsweep._view import explorer

MARKUP = '<b class="marked">a</b> $$\\frac12$$ &amp; @x'
CONFIG = """
model = "exchanger"
outputs = ["effectiveness", "entropy_number"]
[grid]
arrangement = ["parallel", "counterflow"]
c_ratio = { start = 0, stop = 1, num = 21 }
ntu = { start = 0, stop = 4, num = 21 }
t_ratio = [1.5, 2, 3]
[[plot]]
variable = "entropy_number"
facet = []
"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH")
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
            yield url, server
        finally:
            server.terminate()
    assert server.returncode == 0


@contextmanager
def visiting(browser, url):
    """A page that may ask nothing of any other address, and may raise no error."""
    page, faults = browser.new_page(viewport={"width": 800, "height": 600}), []
    page.set_default_timeout(60_000)
    elsewhere = re.compile(f"^(?!(http|ws){re.escape(url.removeprefix('http'))})")
    page.route(elsewhere, lambda route: (faults.append(route.request.url), route.abort()))
    page.on("websocket", lambda each: elsewhere.match(each.url) and faults.append(each.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.goto(url)
    page.locator(".bk-Canvas").first.wait_for()
    yield page
    assert not [each for each in faults if "not connected so cannot send" not in str(each)]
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


def settled(page, having=""):
    page.locator(".status").filter(has_not_text="Computing", has_text=having).wait_for()


def colour_shares(file):
    """Of the pixels in the colours that cover most of a picture, greys aside."""
    pixels = np.asarray(Image.open(file).convert("RGB")).reshape(-1, 3)
    counts = Counter(map(tuple, pixels[np.ptp(pixels, axis=1) > 20].tolist()))
    return {colour: count / counts.total() for colour, count in counts.items() if count > counts.total() / 25}


def test_a_config_is_zoomed_printed_edited_and_stopped(browser, cli, tmp_path):
    (config := tmp_path / "map.toml").write_text(CONFIG)
    with serving(config) as (url, server), visiting(browser, url) as page:
        point = readout(page, "entropy_number", (450, 250))
        ntu, c_ratio = float(point["ntu"]), float(point["c_ratio"])
        expected = -math.expm1(-ntu * (1 + c_ratio)) / (1 + c_ratio)
        assert float(point["effectiveness"]) == pytest.approx(expected, rel=1e-5)
        assert page.locator(".bk-Canvas").first.bounding_box()["width"] > 500

        page.mouse.down()
        page.mouse.move(500, 290, steps=3)
        page.mouse.up()
        page.get_by_role("button", name="Reset zoom", disabled=False).wait_for()
        page.locator(".noUi-handle").press("ArrowRight")
        page.locator(".caption").get_by_text("t_ratio = 3").wait_for()
        page.locator(".holder select").select_option("counterflow")
        assert readout(page, "counterflow", (450, 250))["t_ratio"] == "3"
        settled(page)
        page.get_by_role("button", name="Plot command").click()
        command = page.locator(".command").get_by_text("hxsweep plot").inner_text()
        assert "--limits ntu=" in command
        assert cli(*shlex.split(command)[1:], "-o", "printed.png")[::2] == (0, "")
        page.locator(".bk-Canvas").first.screenshot(path="screen.png")
        screen, printed = colour_shares("screen.png"), colour_shares("printed.png")
        assert len(screen) > 5
        assert [printed.get(colour, 0.04) for colour in screen] == pytest.approx([*screen.values()], abs=0.02)

        config.write_text(CONFIG.replace("num = 21", "nun = 21"))
        settled(page, re.compile("Error: .*'nun'.* This picture is old"))
        config.write_text(CONFIG.replace("[1.5, 2, 3]", "[1.5, 2.9, 4]"))
        settled(page, "This is the new one")
        assert readout(page, re.compile(r"t_ratio\s*2.9"), (450, 250))["arrangement"] == "counterflow"

        page.locator(".plot select").select_option("(none)")  # the other menus follow, and choose nothing
        page.locator(".facet select").get_by_text("arrangement").wait_for(state="attached")
        page.wait_for_timeout(300)
        settled(page)
        assert [page.locator(f".{name} select").input_value() for name in ("plot", "facet")] == [
            "(none)",
            "arrangement",
        ]

        server.terminate()
        settled(page, "The server has gone")


def test_a_store_that_is_replaced_under_the_page(browser, tmp_path, monkeypatch):
    def run(stop):
        grid = {"ntu": {"start": 0, "stop": stop, "num": 21}}
        config = {"model": "exchanger", "grid": grid, "fixed": {"arrangement": "counterflow", "c_ratio": 1}}
        hxsweep.run(config | {"outputs": ["effectiveness"]}, tmp_path / "a.zarr", overwrite=True)

    run(4)
    with closing(hxsweep.view(tmp_path / "a.zarr", port=0)) as shown, visiting(browser, shown.url) as page:
        assert float(readout(page, "effectiveness", (700, 250))["ntu"]) < 4
        run(40)
        settled(page, "The store changed")
        point = readout(page, re.compile(r"ntu\s*3\d"), (700, 250))
        assert float(point["effectiveness"]) == pytest.approx(1 - 1 / (1 + float(point["ntu"])))
        with monkeypatch.context() as patch:  # as if the first readout had to compile
            compiled, read = threading.Event(), explorer.read_point
            patch.setattr(explorer, "read_point", lambda *args: compiled.wait(60) and read(*args))
            page.mouse.move(500, 250)
            page.locator(".status").get_by_text("Computing the values").wait_for()
            compiled.set()
            settled(page, "The store changed")
        with explorer._WORKING:  # as if the model were slow
            page.locator(".log input").click()
            page.locator(".status").get_by_text("Computing").wait_for()
            expect(page.locator(".readout")).to_have_css("opacity", "0.35", timeout=30_000)
        expect(page.locator(".readout")).to_have_css("opacity", "1", timeout=30_000)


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
        settled(page)
        page.locator(".variable select").select_option("entropy_number")
        page.locator(".facet select").select_option("(none)")
        page.locator(".caption").get_by_text(f"t_ratio = 2 {MARKUP}").wait_for()
        assert readout(page, "entropy_number", (450, 250))["arrangement"] == MARKUP
        page.get_by_role("button", name="Plot command").click()
        page.locator(".command").get_by_text('<b class="marked">.zarr').wait_for()
        assert page.locator(".marked").count() == 0
        models = page.evaluate("[...Bokeh.documents[0].all_models].map(model => model.type)")
        assert page.locator("mjx-container").count() == 0
        assert "TeX" not in models
