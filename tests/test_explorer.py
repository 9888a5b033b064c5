"""The explorer in real JupyterLab. `make test-browser` runs it; screenshots go to results/."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.projects import ROOT, wait_until

pytestmark = pytest.mark.browser


@pytest.fixture
def lab(tmp_path):
    """The address of a JupyterLab on loopback, with its own settings and a copy of the notebook."""
    shutil.copy(ROOT / "notebooks" / "08_explorer.ipynb", tmp_path)
    own = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    offline = [
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    server = subprocess.Popen([*command, *offline], cwd=tmp_path, env=os.environ | own)
    try:
        wait_until(lambda: [*tmp_path.glob("RUNTIME/jpserver-*.html")])
        info = json.loads(next(tmp_path.glob("RUNTIME/jpserver-*.json")).read_text())
        yield f"{info['url']}lab/tree/08_explorer.ipynb?token={info['token']}"
    finally:
        server.terminate()
        server.wait()


def test_every_control_redraws_and_an_unreachable_target_is_a_sentence(lab):
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    assert chromium, "Install Chromium, and put it on the PATH."
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1400, "height": 4000})
        page.goto(lab)
        # The toolbar shows "idle" before there is a kernel, and cells run then are dropped.
        expect(page.locator("#jp-main-statusbar")).to_contain_text("(ipykernel) | Idle")
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        panel = page.locator(".widget-vbox")
        sentence, image = panel.locator(".widget-html-content"), panel.locator("img")
        expect(sentence).to_contain_text("costs")

        def enter(label, value):
            before = image.get_attribute("src")
            readout = panel.locator(".widget-slider", has_text=label).locator(".widget-readout")
            readout.fill(value)
            readout.press("Enter")
            expect(image).not_to_have_attribute("src", before)

        def choose(label, value):
            before = image.get_attribute("src")
            panel.locator(".widget-dropdown", has_text=label).locator("select").select_option(value)
            expect(image).not_to_have_attribute("src", before)

        choose("Day", "2019-03-25")
        expect(sentence).to_contain_text("2019-03-25 costs")
        enter("Size", "2")
        enter("Cover", "0")
        expect(sentence).to_contain_text("The reserve takes 0.00 h")
        choose("Rule", "at_least")
        panel.screenshot(path=ROOT / "results" / "explorer.png")

        choose("Day", "2019-07-25")
        enter("Target", "1")
        expect(sentence).to_contain_text("cannot reach α = 1 with any store")
        panel.screenshot(path=ROOT / "results" / "explorer-unreachable.png")
        assert "Traceback" not in page.locator(".jp-Notebook").inner_text()
        browser.close()
