"""The review page in Chromium. Each test that stores something has a run to itself."""

import itertools
import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from chromd.daemon.store import runs
from chromd.daemon.store.database import open_for_writing
from support.assay import METHOD, STARTED
from support.browser import HOSTILE_NAME, PHONE, browser, watched_page  # noqa: F401
from support.lab import PASSWORD, Lab
from support.ramp import Ramp
from support.traces import gaussian, noise, times
from support.waiting import until
from support.web import with_assay, with_http

# The assay's traces run for 4 min, with peaks at 1.4, 2.6 and 3.2 min.
ASSAY_MIN = 4
LEFT_PX, RIGHT_PX = 58, 10
CROWD_MIN = [0.2 + 0.03 * n for n in range(120)]


@pytest.fixture(scope="module")
def ramp():
    with Ramp(10) as device:
        yield device


@pytest.fixture(scope="module")
def site(tmp_path_factory, ramp):
    lab = with_assay(Lab(tmp_path_factory.mktemp("review")))
    with closing(open_for_writing(lab.data_dir)) as db, db.atomic():
        start = runs.RunStart("gc-000001-0", "lab2", "gc", 1, "api", STARTED.format(0), None, None)
        runs.begin(db, start, METHOD)
        runs.end(db, start.id, runs.RunState.ABORTED, start.started, 0)
    compounds = [{"name": HOSTILE_NAME, "rt_min": CROWD_MIN[60], "window_min": 0.01}]
    inbox = lab.watch("crowd", {"compounds": compounds, "integration": {"height_reject": 2.0}})
    time = times(rate_hz=50)
    crowd = sum(gaussian(time, at, 20, 0.004) for at in CROWD_MIN) + noise(time, 0.02)
    single = gaussian(time, 2, 20) + noise(time, 0.02)
    rows = "".join(f"{t},{a},{b}\n" for t, a, b in zip(time, crowd, single, strict=True))
    (inbox / f"{HOSTILE_NAME}.csv").write_text("time_min,fid,tcd\n" + rows)
    lab.add({"adc": ramp.table}, trigger="command")
    lab.address = with_http(lab)
    lab.add_user("rex", "reviewer")
    token = lab.add_user("ana", "analyst")
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("CHROMD_TOKEN", token)
            lab.start()
        lab.wait_for_result(until(lambda: _crowd(lab), "the file to be read"))
        yield lab
        lab.stop()
    finally:
        lab.kill()


def _crowd(lab):
    return next((run for run in lab.runs() if run.instrument == "crowd"), None)


@pytest.fixture
def page(browser):  # noqa: F811
    with watched_page(browser) as opened:
        yield opened


def _open(page, site, run, user="ana"):
    assert _post(page, site, "login", user=user, password=PASSWORD).ok
    page.goto(f"{site.address}/#/run/{run}")
    expect(page.locator(".stage .annotation").first).to_be_attached()


def _post(page, site, route, **body):
    return page.request.post(f"{site.address}/api/v1/{route}", data=body)


def _at(page, time_min):
    """The place of a time on the screen, while the whole run is shown."""
    box = page.locator(".stage").bounding_box()
    width = box["width"] - LEFT_PX - RIGHT_PX
    return box["x"] + LEFT_PX + width * time_min / ASSAY_MIN, box["y"] + box["height"] / 2


def _drag(page, start_min, end_min):
    page.mouse.move(*_at(page, start_min))
    page.mouse.down()
    page.mouse.move(*_at(page, end_min), steps=2)
    page.mouse.up()


def _click(page, name, role="button"):
    page.get_by_role(role, name=re.compile(f"^{name}")).click()


def _expect_codes(page, *codes):
    expect(page.locator(".peaks code")).to_have_text([re.compile(code) for code in codes])


def _plotted(page, expression, plot=".stage .plot"):
    return page.locator(plot).evaluate(f"plot => {expression}")


def _save(page, reason):
    _click(page, "Save…")
    page.get_by_label("Reason").fill(reason)
    page.keyboard.press("Enter")


def test_a_run_is_read_and_its_sequence_stepped_through(page, site):
    _open(page, site, "hplc-000006")
    page.mouse.click(*_at(page, 2.6))
    expect(page.locator(".peaks [aria-selected=true]")).to_contain_text("caffeine")
    page.locator(".peaks tbody tr").first.click()
    shaded_from = "plot.data.find(t => t.name == 'selected').x[0] ?? 9"
    until(lambda: _plotted(page, shaded_from) < 1.4, "the first peak to be marked")
    page.get_by_label("pressure").check()
    expect(page.locator(".stage")).to_contain_text("pressure (bar)")

    _click(page, "Calibration", "tab")
    page.get_by_label("Curve").select_option("caffeine")
    expect(page.locator(".curve")).to_contain_text("This sample")
    until(lambda: _plotted(page, "plot.data.at(-1).x[0]", ".curve") > 15, "caffeine's curve")
    # As injected, and so without the dilution of 5.
    assert _plotted(page, "plot.data.at(-1).x[0]", ".curve") == pytest.approx(20, rel=0.005)

    _click(page, "Downloads", "tab")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").first.click()
    assert "caffeine" in download.value.path().read_text()

    page.keyboard.press("]")
    expect(page.locator(".checks")).to_contain_text("fail")
    expect(page.locator(".side")).to_contain_text("0.500 to 0.600 min: the pump did not answer")
    expect(page.get_by_role("button", name="Next run")).to_be_disabled()
    expect(page.get_by_label("pressure")).to_be_checked()
    _click(page, "Previous run")
    expect(page).to_have_url(re.compile("hplc-000006"))


def test_the_mouse_edits_peaks_and_a_revision_keeps_them(page, site):
    _open(page, site, "hplc-000005")
    _click(page, "Baseline")
    _drag(page, 3.4, 2.45)
    _expect_codes(page, "BB", "MM m")
    page.keyboard.press("s")
    page.mouse.click(*_at(page, 1.41))
    _expect_codes(page, "BF", "FB", "MM m")
    page.keyboard.press("n")
    _drag(page, 2.6, 3.2)
    expect(page.locator(".peaks")).to_contain_text("MM n")
    page.keyboard.press("Control+z")
    page.keyboard.press("t")
    _drag(page, 3.1, 3.3)
    _expect_codes(page, "BF", "FB", "MM R", "MM t")
    page.keyboard.press("d")
    _drag(page, 0.2, 0.4)
    expect(page.locator(".fresh")).to_contain_text("no peak has its apex there")
    _click(page, "Undo")
    page.mouse.click(*_at(page, 3.2))
    _expect_codes(page, "BF", "FB", "MM")
    _click(page, "Undo")
    _expect_codes(page, "BF", "FB", "MM R", "MM t")
    _click(page, "Redo")
    _expect_codes(page, "BF", "FB", "MM")

    with page.expect_event("dialog") as asked:
        page.once("dialog", lambda dialog: dialog.dismiss())
        page.get_by_role("link", name="Logbook").click()
    assert "unsaved" in asked.value.message
    expect(page).to_have_url(re.compile("hplc-000005"))

    _save(page, HOSTILE_NAME)
    expect(page.locator(".review > header")).to_contain_text("2 of 2")
    stored = page.request.get(f"{site.address}/api/v1/runs/hplc-000005").json()["revisions"][-1]
    drawn, split, _, deleted = stored["manual_events"]
    assert (drawn["start_min"], drawn["end_min"]) == pytest.approx((2.45, 3.4), abs=0.01)
    assert split["start_min"] == pytest.approx(1.41, abs=0.01)
    assert deleted["start_min"] < 3.2 < deleted["end_min"]
    assert stored["author"].startswith("ana")
    _click(page, "Revisions", "tab")
    expect(page.locator(".history")).to_contain_text(HOSTILE_NAME)
    expect(page.locator(".differences")).to_contain_text("gone")
    expect(page.locator(".plot.small .scatterlayer")).to_have_count(2)
    _click(page, "Revision 1", "link")
    expect(page.get_by_role("alert")).to_contain_text("Revision 1 has been replaced")
    expect(page.get_by_role("button", name="Baseline")).to_have_count(0)


def test_events_show_their_result_and_a_late_answer_is_dropped(page, site):
    _open(page, site, "hplc-000004")
    _click(page, "Integration", "tab")
    reject = page.get_by_label("Height reject")
    expect(reject).to_have_attribute("placeholder", re.compile(r"auto: \d"))
    held = []
    page.route("**/revisions", lambda route: held.append(route))
    with page.expect_request("**/revisions"):
        reject.fill("1e9")
        reject.press("Enter")
    reject.fill("")
    reject.press("Enter")
    _click(page, "Add an event")
    page.get_by_label("Value").select_option("off")
    page.get_by_label("Time", exact=True).fill("3")
    page.keyboard.press("Enter")
    with page.expect_request("**/revisions") as second:
        held[0].continue_()
    events = [{"time_min": 3, "event": "integration", "value": "off"}]
    assert second.value.post_data_json["integration"] == {"uv": {"events": events}}
    _expect_codes(page, "BB", "BB", "BB")
    expect(page.get_by_role("button", name="Save…")).to_be_disabled()
    held[1].continue_()
    page.unroute("**/revisions")
    _expect_codes(page, "BB", "BB")

    page.tolerated.append("status of 4")
    page.get_by_label("Slope sensitivity").fill("0")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("slope_sensitivity")
    _click(page, "Undo")
    expect(page.get_by_label("Slope sensitivity")).to_have_value("")
    expect(page.get_by_role("button", name="Save…")).to_be_enabled()

    theirs = [{"event": "delete_peak", "start_min": 1.3, "end_min": 1.5}]
    first = {"expected_revision": 1, "manual_events": theirs, "reason": "first"}
    assert _post(page, site, "runs/hplc-000004/revisions", **first).ok
    _save(page, "second")
    expect(page.get_by_role("alert")).to_contain_text("Someone else saved first")
    _click(page, "Apply my edits")
    _expect_codes(page, "BB")
    _save(page, "both")
    expect(page.locator(".review > header")).to_contain_text("3 of 3")
    expect(page.get_by_label("Value")).to_have_value("off")


def test_a_result_is_signed_and_rejected_with_the_password(page, site):
    page.tolerated.append("status of 401")
    _open(page, site, "hplc-000003")
    _click(page, "Signatures", "tab")
    _click(page, "Sign for authorship")
    page.get_by_label("Password").fill("not the password")
    page.keyboard.press("Enter")
    expect(page.locator("dialog [role=alert]")).to_be_visible()
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator(".below")).to_contain_text("The next level is someone else")

    page.goto("about:blank")
    _open(page, site, "hplc-000003", "rex")
    expect(page.get_by_role("button", name="Baseline")).to_have_count(0)
    _click(page, "Signatures", "tab")
    _click(page, "Reject")
    page.get_by_label("Reason").fill("the baseline is wrong")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator(".review > header")).to_contain_text("rejected")
    expect(page.locator(".below")).to_contain_text("the baseline is wrong")


def test_a_crowded_run_keeps_its_labels_apart_and_zooms_to_every_sample(page, site):
    _open(page, site, _crowd(site).id)
    expect(page.get_by_role("heading", level=1)).to_have_text(HOSTILE_NAME)
    expect(page.locator(".stage")).to_contain_text("<img src=x")
    expect(page.locator("main img")).to_have_count(0)
    boxes = "all => all.map(label => label.getBoundingClientRect()).map(b => [b.left, b.right])"
    spans = sorted(page.locator(".stage .annotation-text").evaluate_all(boxes))
    assert 20 < len(spans) < len(CROWD_MIN)
    assert all(before[1] <= after[0] + 1 for before, after in itertools.pairwise(spans))

    count = (
        "plot.data.find(t => t.name == 'signal').x.filter(t => t > 1.00001 && t < 1.20001).length"
    )
    assert _plotted(page, count) < 300
    _drag(page, 0.9, 1.3)
    until(lambda: _plotted(page, count) == 0.2 * 60 * 50, "every sample")

    page.get_by_label("Signal", exact=True).select_option("tcd")
    _expect_codes(page, "BB")
    _click(page, "Integration", "tab")
    page.get_by_label("Height reject").fill("")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Height reject")).to_have_attribute(
        "placeholder", re.compile(r"auto: 0\.")
    )


def test_a_finger_draws_a_baseline_on_a_phone(browser, site):  # noqa: F811
    with watched_page(browser, viewport=PHONE, has_touch=True, is_mobile=True) as page:
        _open(page, site, "hplc-000002")
        page.touchscreen.tap(*_at(page, 2.6))
        expect(page.locator(".peaks [aria-selected=true]")).to_contain_text("caffeine")
        page.get_by_role("button", name="Baseline").tap()
        touch = page.context.new_cdp_session(page)
        for kind, places in (("Start", [2.3]), ("Move", [2.6]), ("Move", [2.9]), ("End", [])):
            points = [dict(zip("xy", _at(page, at), strict=True)) for at in places]
            touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        _expect_codes(page, "BB", "MM m", "BB")
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_a_run_with_no_result_says_so(page, site):
    assert _post(page, site, "login", user="ana", password=PASSWORD).ok
    page.goto(f"{site.address}/#/run/gc-000001-0")
    expect(page.locator(".review")).to_contain_text("This run has no result")
    expect(page.locator(".review")).to_contain_text("No signal has been recorded")
    expect(page.locator(".review > header")).to_contain_text("gc on lab2")


def test_a_running_run_gets_its_result_without_a_reload(page, site):
    assert _post(page, site, "login", user="ana", password=PASSWORD).ok
    until(lambda: _post(page, site, "instruments/gc1/start").ok, "gc1 to start")
    (run,) = site.wait_for_runs(1, "running")
    page.goto(f"{site.address}/#/run/{run.id}")
    expect(page.locator(".review")).to_contain_text("This run is still going")
    until(lambda: site.signals(run) and len(site.values(run)) > 20, "some samples")
    assert _post(page, site, "instruments/gc1/stop").ok
    expect(page.locator(".review > header")).to_contain_text("1 of 1")
