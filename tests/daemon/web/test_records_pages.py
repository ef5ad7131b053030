"""Runs, overlays, trends and the logbook, in Chromium."""

import re
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect

from chromd.daemon.store import logbook, runs
from chromd.daemon.store.database import open_for_writing
from chromd.engine.sample import Sample
from support.assay import METHOD
from support.browser import HOSTILE_NAME, PHONE, browser, page, watched_page  # noqa: F401
from support.lab import Lab
from support.traces import gaussian, noise, times
from support.web import with_assay, with_http

# ruff: noqa: F811
OLD_RUNS = 60
STANDARDS = "hplc-000002,hplc-000003,hplc-000004"


def drop(lab, name, rt_min, rate_hz=5):
    time = times(rate_hz=rate_hz)
    table = np.c_[time, gaussian(time, rt_min, 50) + noise(time, 0.02)]
    np.savetxt(lab.folder / "new", table, delimiter=",", header="time_min,uv", comments="")
    (lab.folder / "new").rename(lab.folder / "inbox" / f"{name}.csv")


def store_old_runs(lab):
    """Another controller's, with no results."""
    lab.data_dir.mkdir()
    with closing(open_for_writing(lab.data_dir)) as db, db.atomic():
        for number in range(1, OLD_RUNS + 1):
            run, started = f"gc9-{number:06d}-0", "2025-01-05T23:30:00.000+00:00"
            sample = Sample(name=f"Äpfel {number}")
            start = runs.RunStart(run, "lab2", "gc9", number, "command", started, sample, None)
            runs.begin(db, start, METHOD)
            runs.end(db, run, runs.RunState.ABORTED, started, 1)
        logbook.add(db, logbook.Entry("fault", HOSTILE_NAME, logbook.Level.ERROR, "gc9"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("records"))
    lab.watch("files")
    store_old_runs(lab)
    lab.address = with_http(with_assay(lab)) + "/#/"
    drop(lab, HOSTILE_NAME, 2.0, rate_hz=50)
    drop(lab, "twin", 2.01)
    try:
        lab.start()
        lab.imported = [run for run in lab.wait_for_runs(9) if run.instrument == "files"]
        for run in lab.imported:
            lab.wait_for_result(run)
        yield lab
        lab.stop()
    finally:
        lab.kill()


def traces(plot):
    expect(plot.locator(".scatterlayer .trace").first).to_be_attached()
    return plot.evaluate("plot => plot.data")


def test_runs_are_searched_and_paged_and_the_address_keeps_the_search(site, page):
    rows = page.locator("tbody tr")
    page.goto(site.address + "runs")
    page.get_by_label("Search").fill("äPFEL")
    expect(rows.first).to_contain_text(f"Äpfel {OLD_RUNS}")
    expect(rows.first).to_contain_text("lab2 / gc9")
    page.get_by_role("button", name="Older runs").click()
    expect(rows).to_have_count(OLD_RUNS)
    expect(page.get_by_role("button", name="Older runs")).to_be_hidden()
    page.get_by_label("Search").fill("soft drinks")
    page.get_by_label("Type").select_option("sample")
    expect(rows).to_have_count(3)
    page.reload()
    expect(rows).to_have_count(3)
    # 20.1 mg/L diluted five times is above the limit of 100.2.
    expect(rows.first).to_contain_text(re.compile(r"fail.*1 gap.*caffeine100\.5 mg/L"))


def test_days_are_the_viewers_own(site, browser):
    with watched_page(browser, timezone_id="Asia/Tokyo", viewport=PHONE) as page:
        page.goto(site.address + "runs?from=2025-01-06&to=2025-01-06")
        expect(page.locator("tbody tr").first).to_contain_text("2025-01-06 08:30")
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        page.get_by_label("To", exact=True).fill("2025-01-05")
        expect(page.get_by_text("No run matches.")).to_be_visible()


def test_ticked_runs_are_overlaid_and_a_zoom_has_every_sample(site, page):
    page.goto(site.address + "runs?instrument=files")
    for run in site.imported:
        page.get_by_label(f"Overlay {run.id}").check()
    page.get_by_role("button", name="Overlay 2").click()
    plot = page.locator(".plot")
    assert max(len(trace["x"]) for trace in traces(plot)) < 3100
    expect(page.locator("thead")).to_contain_text(HOSTILE_NAME)
    expect(page.locator("tbody tr")).to_have_text([re.compile(r"unknown2\.005")])
    box = plot.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.45, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.55, box["y"] + 50, steps=3)
    page.mouse.up()
    page.wait_for_function("() => document.querySelector('.plot').data.every(t => t.x[0] > 1)")
    steps_s = np.diff(max((trace["x"] for trace in traces(plot)), key=len)) * 60
    assert steps_s == pytest.approx(0.02, abs=0.002)
    assert plot.evaluate("plot => plot.layout.xaxis.range") == pytest.approx([1.8, 2.2], abs=0.02)


def test_an_overlay_is_normalised_stacked_and_compared(site, page):
    page.goto(site.address + f"overlay?runs={STANDARDS}&scale=normalised&layout=stacked")
    tops = [max(trace["y"]) for trace in traces(page.locator(".plot"))]
    assert tops == pytest.approx([100, 205, 310])
    cells = page.locator("tr", has_text="caffeine").locator("td.number").all_inner_texts()
    # The time; 10, 20 and 40 mg/L; their mean and RSD.
    assert list(map(float, cells)) == pytest.approx([2.6, 10, 20, 40, 23.33, 65.47], rel=0.005)
    page.get_by_label("Signal").select_option("pressure")
    expect(page.locator(".ytitle")).to_contain_text("pressure")


def test_a_control_chart_has_the_limits_and_leads_to_the_run(site, page):
    page.goto(site.address + "trends?instrument=hplc&sample_type=sample")
    plot = page.get_by_label("Amount of caffeine")
    lines = {trace["name"]: trace["y"] for trace in traces(plot)}
    assert (set(lines["lower"]), set(lines["upper"])) == ({95}, {100.2})
    # 99.5, 100 and 100.5 have an SD of 0.5.
    assert [lines[f"{n} SD"][0] for n in (-3, 0, 2)] == pytest.approx([98.5, 100, 101], abs=0.15)
    expect(page.locator(".card", has=plot)).to_contain_text("1 failed")
    expect(page.get_by_label("Noise (6σ) of uv")).to_be_visible()
    point = plot.locator(".xy .point").last
    point.hover(force=True)
    expect(plot.locator(".hovertext")).to_contain_text("upper limit 100.2")
    point.click(force=True)
    expect(page).to_have_url(re.compile("#/run/hplc-000007"))


def test_trends_say_how_to_get_noise_and_keep_names_as_text(site, page):
    page.goto(site.address + "trends?instrument=files&text=onerror")
    expect(page.get_by_text("Add a [suitability] section")).to_be_visible()
    plot = page.get_by_label("Retention time of uv, largest peak")
    plot.locator(".xy .point").hover(force=True)
    expect(plot.locator(".hovertext")).to_contain_text(HOSTILE_NAME)


def test_the_logbook_is_filtered_and_both_lists_follow_the_store(site, page):
    page.goto(site.address + "logbook?level=error&instrument=gc9")
    expect(page.locator("tbody tr")).to_have_text([re.compile(re.escape(HOSTILE_NAME))])
    page.get_by_label("Instrument").select_option("files")
    expect(page.get_by_text("No entry matches.")).to_be_visible()
    page.get_by_label("Level").select_option("")
    expect(page.get_by_text("read from twin.csv")).to_be_visible()
    other = page.context.new_page()
    other.goto(site.address + "runs?text=late")
    expect(other.get_by_text("No run matches.")).to_be_visible()
    drop(site, "late", 3.0)
    expect(page.get_by_text("read from late.csv")).to_be_visible()
    expect(other.get_by_role("link", name="late")).to_be_visible()
