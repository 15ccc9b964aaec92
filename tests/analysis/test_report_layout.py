"""The layout of report.html in Chromium, on a small screen and on A4."""

import re
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from groundstation.analysis.report.export import export_study
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign, write_campaign_file
from groundstation.campaign.writer import review_with_lock

CHROMIUM = shutil.which("chromium")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")]

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
SCREEN = {"width": 1024, "height": 768}
A4_TEXT_AREA = {"width": 687, "height": 1000}  # inside the page's margins
SIX_NAMES = ("tau_b", "λ=0.5", "A geometric controller with softer gains", "W" * 40, "tau_2 with more damping", "pid 2")
# The elements that reach past the page's edge, or that are narrower than what they hold.
CUT_OFF = """() => [...document.body.querySelectorAll("*")].filter(element => {
    const box = element.getBoundingClientRect();
    const overflows = element.clientWidth > 0 && element.scrollWidth > element.clientWidth + 1;
    return overflows || box.left < 0 || box.right > document.documentElement.clientWidth + 0.5;
}).map(element => element.outerHTML.slice(0, 100))"""


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser.new_page(viewport=SCREEN)
        browser.close()


def with_six_conditions(folder):
    """Turn a campaign of eight trials into one of six conditions with four trials each."""
    for number in range(9, 25):
        shutil.copytree(folder / f"trials/{number - 8:04}", folder / f"trials/{number:04}")
        path = folder / f"trials/{number:04}/trial.yaml"
        path.write_text(re.sub(r"(?m)^number: \d+", f"number: {number}", path.read_text("utf-8")), "utf-8")
    campaign = read_campaign(folder)
    for index, trial in enumerate(campaign.trials):
        replace(trial, condition=SIX_NAMES[index % 6]).save()
    write_campaign_file(replace(campaign, plan=replace(campaign.plan, laws=SIX_NAMES, primary=SIX_NAMES[2:4])))


@pytest.mark.parametrize("conditions", [2, 6])
def test_the_report_fits_a_small_screen_and_a4(campaign, tmp_path, page, conditions):
    if conditions == 6:
        with_six_conditions(campaign)
    review_with_lock(read_campaign(campaign).trials[0], {"note": "x" * 200})
    result = export_study(load_study([campaign]), tmp_path / "out")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(result.report_path.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [result.report_path.as_uri()]
    assert page.locator("script").count() == 0
    assert page.evaluate(CUT_OFF) == []

    for selector in ("h1", ".label.simulated", ".label.warnings", ".headline", ".basis", "img", "figcaption", "table"):
        box = page.locator(selector).first.bounding_box()
        assert box["y"] + box["height"] <= SCREEN["height"], selector
    assert page.locator("h1").inner_text() == campaign.name
    assert read_campaign(campaign).trials[0].armed_at[:10] in page.locator("header").inner_text()
    assert page.locator("#summary tbody tr").count() == conditions

    for kind, element, caption in (("Figure", "img", "figcaption"), ("Table", "table", "caption")):
        numbers = [f"{kind} {index + 1}." for index in range(page.locator(element).count())]
        assert len(numbers) > 5 and page.locator(f"{caption} > b").all_inner_texts() == numbers

    page.emulate_media(media="print")
    page.set_viewport_size(A4_TEXT_AREA)
    assert page.evaluate(CUT_OFF) == []
    heights = page.evaluate("[...document.querySelectorAll('.picture')].map(figure => figure.offsetHeight)")
    assert max(heights) <= A4_TEXT_AREA["height"]
    assert re.search(rb"/MediaBox \[0 0 59[45]\S* 84[12]", page.pdf(prefer_css_page_size=True))
