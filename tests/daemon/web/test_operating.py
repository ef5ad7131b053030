"""The overview, the live signal, the controls and sequences, in Chromium."""

import io
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from support.browser import HOSTILE_NAME, PHONE, browser, page  # noqa: F401
from support.lab import Lab
from support.ramp import Ramp
from support.waiting import until
from support.web import with_http

# ruff: noqa: F811

RATE_HZ = 100
PLOT = "document.querySelector('.plot')"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """`gc1` counts its samples, 50 times faster than life. `gc2` and `gc3` keep real time."""
    lab = Lab(tmp_path_factory.mktemp("lab"))
    lab.config["daemon"]["low_disk_mb"] = 10**9
    with Ramp(RATE_HZ, speed=50) as fast, Ramp(10) as second, Ramp(10) as third:
        for name, ramp in {"gc1": fast, "gc2": second, "gc3": third}.items():
            lab.add({"adc": ramp.table}, name, run_time_s=36_000, trigger="command")
        lab.fast, lab.url = fast, with_http(lab)
        try:
            lab.start()
            until(lambda: lab.instrument("gc3")["channels"]["fid"]["value"], "a first sample")
            yield lab
        finally:
            lab.kill()


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def confirm(page, name, opener=None):
    press(page.get_by_role("main"), opener or name)
    press(page.get_by_role("dialog"), name)
    expect(page.get_by_role("dialog")).to_have_count(0)


def choose_table(page, content, name="tray.csv"):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)


def test_the_overview_fits_a_phone_and_takes_an_acknowledgement(site, page):
    page.set_viewport_size(PHONE)
    page.goto(site.url)
    expect(page.locator("article h2")).to_have_text(["gc1", "gc2", "gc3"])
    expect(page.locator(".vitals")).to_contain_text("not configured")
    expect(page.locator("#alarms")).to_have_text("1 alarm")
    press(page, "Acknowledge")
    expect(page.locator(".alarms")).to_contain_text("Acknowledged by")
    expect(page.locator("#alarms")).to_be_hidden()
    assert list(site.status()["acknowledged"]) == ["disk"]
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_a_run_is_started_by_name_and_ends_only_once_that_is_confirmed(site, page):
    page.goto(f"{site.url}/#/instruments/gc2")
    press(page, "Start")
    page.get_by_label("Sample name").fill(HOSTILE_NAME)
    press(page.get_by_role("dialog"), "Start")
    expect(page.locator(".meter a")).to_have_text(HOSTILE_NAME)
    expect(page.locator("#state .badge")).to_have_css("background-color", "rgb(21, 101, 192)")

    press(page, "Abort")
    press(page, "Cancel")
    confirm(page, "Stop")
    (run,) = until(lambda: [r for r in site.runs("complete") if r.instrument == "gc2"], "the run")
    assert run.sample.name == HOSTILE_NAME
    expect(page.locator(".halves")).to_contain_text(HOSTILE_NAME)
    for command, kind in [("Standby", "standby"), ("Prepare", "prepared")]:
        confirm(page, command)
        assert site.logbook(kind)


def test_a_question_left_open_does_not_abort_the_next_run(site, page):
    site.ask("start", instrument="gc2", sample={"name": "first"})
    page.goto(f"{site.url}/#/instruments/gc2")
    expect(page.locator(".meter a")).to_have_text("first")
    press(page, "Abort")
    site.ask("stop", instrument="gc2")
    site.ask("start", instrument="gc2", sample={"name": "second"})
    expect(page.locator(".meter a")).to_have_text("second")
    press(page.get_by_role("dialog"), "Abort")
    expect(page.get_by_role("dialog")).to_contain_text("The run has changed")
    assert site.ask("stop", instrument="gc2")["id"]


def test_a_zoom_gets_every_sample_and_outlasts_updates_and_a_lost_connection(site, page):
    site.ask("start", instrument="gc1")
    page.goto(f"{site.url}/#/instruments/gc1")
    # Past four minutes, memory holds the start of the run only thinned.
    page.wait_for_function(f"() => {PLOT}?.data?.[0].x.at(-1) > 4")
    assert page.evaluate(f"{PLOT}.data[0].x.length") < 4000
    page.evaluate(f"Plotly.relayout({PLOT}, {{'xaxis.range': [0.5, 0.6]}}).then(() => null)")
    page.wait_for_function(f"() => {PLOT}.data[0].x.at(-1) < 0.7")
    values = page.evaluate(f"{PLOT}.data[0].y")
    assert len(values) >= 0.1 * 60 * RATE_HZ
    assert values == [values[0] + n for n in range(len(values))]

    box = page.locator(".nsewdrag").first.bounding_box()
    left, y = box["x"], box["y"] + box["height"] / 2
    page.mouse.move(left + box["width"] / 2, y)
    expect(page.locator(".readout")).to_contain_text("Cursor 0.550 min")
    page.mouse.down()
    page.mouse.move(left + box["width"] * 0.75, y, steps=3)
    page.mouse.up()
    page.wait_for_function(f"() => {PLOT}.data[0].x[0] > 0.54")

    page.tolerated.append("ERR_INTERNET_DISCONNECTED")
    page.context.set_offline(True)
    expect(page.locator("#stale")).to_contain_text("out of date")
    expect(page.locator(".signal")).to_have_css("filter", "grayscale(1)")
    missed_min = site.instrument()["run"]["elapsed_min"]
    page.context.set_offline(False)
    expect(page.locator("#stale")).to_be_hidden()
    assert page.evaluate(f"{PLOT}.layout.xaxis.range") == pytest.approx([0.55, 0.575], abs=1e-3)

    press(page, "10 min")
    page.wait_for_function(f"() => {PLOT}.data[0].x.at(-1) > {missed_min}")
    assert None not in page.evaluate(f"{PLOT}.data[0].y")
    confirm(page, "Abort")
    site.wait_for_runs(1, "aborted")
    site.fast.paused = True


def test_a_sequence_is_checked_submitted_and_steered(site, page):
    page.tolerated.append("status of 400")
    page.goto(f"{site.url}/#/sequences?instrument=gc3")
    choose_table(page, b"Name,Type,Replicates\na,soup,1\nb,sample,-2\n")
    expect(page.locator("form .banner.fail")).to_contain_text(re.compile("line 2.*line 3", re.S))
    expect(page.get_by_role("button", name="Submit")).to_be_disabled()

    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [("Name", "Replicates"), (HOSTILE_NAME, 1), ("tea", 2)]:
        book.active.append(row)
    book.save(content)
    choose_table(page, content.getvalue(), "tray.xlsx")
    expect(page.locator("form .banner.pass")).to_have_text("Checked against gc3: 3 injections.")
    press(page, "Submit")
    states = page.locator("tbody td:nth-child(2)")
    expect(states).to_have_text(["running", "pending", "pending"])
    expect(page.locator("tbody tr").first).to_contain_text(HOSTILE_NAME)

    press(page, "Pause")
    expect(page.locator("#state")).to_have_text("paused")
    confirm(page, "Skip", "Skip injection 2")
    press(page, "Append")
    page.get_by_label("Sample name").fill("urgent")
    page.get_by_label("Ahead of what is pending").check()
    press(page.get_by_role("dialog"), "Append")
    expect(states).to_have_text(["running", "skipped", "pending", "pending"])
    first = site.ask("stop", instrument="gc3")["id"]
    press(page, "Resume")
    expect(states).to_have_text(["done", "skipped", "pending", "running"])
    expect(page.get_by_role("link", name=first)).to_have_attribute("href", f"#/run/{first}")

    confirm(page, "Abort")
    expect(page.locator("#state")).to_have_text("aborted")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert download.value.suggested_filename.endswith(".csv")
