"""Each command's report in a real browser, at the width of a desktop and of a phone."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import wearout

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial"
STUDIES = {
    "run": lambda: wearout.run("k-out-of-n", cycles=2000),
    "validate": lambda: wearout.validate("automobile", cycles=2000),
    "stress": lambda: wearout.stress("two-failure-types", cycles=2000),
    "optimize": lambda: wearout.optimize("age-replacement", cycles=2000),
    "sweep": lambda: wearout.sweep("extreme-shock", {"a": [0.9, 0.95]}, cycles=2000),
    "transient": lambda: wearout.transient("delta-shock-life", at=[1, 5], cycles=2000),
    "trace": lambda: wearout.trace("cold-standby", n=2),
    "fit": lambda: wearout.fit(TUTORIAL / "bearings.csv", planned_cost=200, failure_cost=1500),
}
# For each fraction, whether its numerator stands above its denominator.
STACKED = """[...document.querySelectorAll("mfrac")].map(fraction => {
    const [above, below] = [...fraction.children].map(part => part.getBoundingClientRect());
    return above.height > 0 && above.bottom <= below.top + 1;
})"""
OPTIONS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "these tests need Chromium on the path"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OPTIONS)


@pytest.mark.filterwarnings("ignore::wearout.WearoutWarning")
@pytest.mark.parametrize("command", STUDIES)
def test_a_report_is_whole_and_fits(browser, tmp_path, command):
    report = tmp_path / "report.html"
    STUDIES[command]().save(report)
    for width in [1280, 360]:
        page, requests, errors = browser.new_page(viewport={"width": width, "height": 800}), [], []
        page.on("request", lambda request, requests=requests: requests.append(request.url))
        page.on("pageerror", lambda error, errors=errors: errors.append(error))
        page.on("console", lambda message, errors=errors: errors.append(message.text))
        page.goto(report.as_uri())
        assert (requests, errors) == ([report.as_uri()], [])
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("h2").first.inner_text() == "Result" and "`" not in report.read_text()
        fractions = page.evaluate(STACKED)
        assert all(fractions) and (len(fractions) > 5 or command != "validate")
        page.close()


def test_a_notebook_shows_the_formulas():
    result = wearout.validate("delta-shock", cycles=2000)
    assert "<mfrac>" in result._repr_html_() and result.formulas[0].latex.count("\\sum") == 4
