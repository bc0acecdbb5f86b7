"""The pages in a real browser: nothing overlaps, nothing is cut off, and nothing is fetched."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

import optinv as oi
from optinv.show.page.blocks import Picture, Section
from optinv.show.page.report import render
from optinv.show.page.result import result_page

LAYOUT_FAULTS = Path(__file__).with_name("layout_faults.js").read_text(encoding="utf-8")
WIDTHS = {"laptop": 1280, "tablet": 720, "phone": 375, "small phone": 320}


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    if not (executable := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("there is no Chromium on the PATH to lay the report out")
    api = pytest.importorskip(
        "playwright.sync_api", reason="Playwright, which drives it, is absent"
    )
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=quiet)


def faults(browser, path):
    found = []
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.on("request", lambda request: found.append(f"fetched {request.url}"))
        page.on("console", lambda message: found.append(message.text))  # a fetch that was blocked
        page.goto(path.as_uri())
        for device, width in WIDTHS.items():
            page.set_viewport_size({"width": width, "height": 800})
            found += [f"{device}: {fault}" for fault in page.evaluate(LAYOUT_FAULTS)]
    own = f"fetched {path.as_uri()}", "fetched data:"
    return [fault for fault in found if not fault.startswith(own)]


@pytest.mark.parametrize("kind", ["replayed", "awkward", "comparison", "frontier", "study"])
def test_a_report_is_laid_out_cleanly(browser, request, tmp_path, kind):
    outcome = request.getfixturevalue(kind)
    outcome, problem = outcome if isinstance(outcome, tuple) else (outcome, None)
    oi.save_report(outcome, tmp_path / "report.html", problem=problem)
    assert faults(browser, tmp_path / "report.html") == []


def test_two_thousand_nodes_are_laid_out_cleanly_in_a_modest_file(browser, large, tmp_path):
    result, model = large
    page = result_page(result, None)
    network = Section("Network", [Picture(partial(oi.plot_network, model, result), "")])
    path = tmp_path / "report.html"
    path.write_text(render(replace(page, sections=[network, *page.sections])), encoding="utf-8")
    assert faults(browser, path) == []
    assert path.stat().st_size < 1_500_000


def test_real_sales_are_laid_out_cleanly(browser, shared_data, tmp_path):
    problem = oi.Problem(oi.load_model(shared_data / "favorita" / "model.toml"))
    result = oi.simulate(problem, problem.space.reference / 4)
    oi.save_report(result, tmp_path / "report.html", problem=problem)
    assert faults(browser, tmp_path / "report.html") == []


def test_the_check_sees_each_kind_of_fault(browser, tmp_path):
    path = tmp_path / "broken.html"
    path.write_text(
        '<img src="absent.png"><p style="width: 900px">wide</p><figure><svg viewBox="0 0 300 60">'
        '<text y="20">one</text><text y="22">two</text><text x="295" y="50">three</text>'
        '<text y="55" font-size="2">four</text></svg></figure>'
    )
    found = "\n".join(faults(browser, path))
    for fault in "absent.png", "sideways", "overlap: two and one", "cut off: three", "too small":
        assert fault in found
