"""Logging in, a temporary password and the idle lock, in Chromium."""

from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from playwright.sync_api import expect

from chromd.daemon.access import passwords
from chromd.daemon.access.errors import NotLoggedInError
from chromd.daemon.store import users
from chromd.daemon.store.database import open_for_writing
from support.browser import browser, page  # noqa: F401
from support.lab import PASSWORD, Lab
from support.ramp import Ramp
from support.waiting import until
from support.web import with_http

# ruff: noqa: F811

IDLE = timedelta(minutes=15)
TEMPORARY = "only for the first day"
CHOSEN = "a phrase that only I know"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("lab"))
    lab.add_user("ann", "analyst")
    lab.add_user("bob", "viewer")
    with closing(open_for_writing(lab.data_dir)) as db, db.atomic():
        users.set_password(db, "bob", passwords.hash_of(TEMPORARY), temporary=True, history=5)
    with Ramp(10) as ramp:
        lab.add({"adc": ramp.table}, trigger="command")
        lab.url = with_http(lab)
        try:
            with suppress(NotLoggedInError):
                lab.start()
            until(lambda: is_served(lab.url), "the page")
            yield lab
        finally:
            lab.kill()


def is_served(url):
    with suppress(httpx.TransportError):
        return httpx.get(url, trust_env=False, verify=False).is_success


def log_in(page, fields):
    for label, value in fields.items():
        page.get_by_label(label, exact=True).fill(value)
    page.get_by_role("button", name="Log in").click()


def test_a_viewer_replaces_a_temporary_password_and_gets_no_controls(site, page):
    page.tolerated.append("status of 401")
    page.goto(f"{site.url}/#/instruments/gc1")
    problem = page.get_by_role("dialog").get_by_role("alert")
    log_in(page, {"User": "bob", "Password": "a wrong one"})
    expect(problem).to_contain_text("password")
    log_in(page, {"Password": TEMPORARY})
    expect(problem).to_contain_text("temporary")
    log_in(page, {"New password": CHOSEN, "New password again": "a slip"})
    expect(problem).to_contain_text("differ")
    log_in(page, {"New password again": CHOSEN})
    expect(page.locator("h1")).to_have_text("gc1")
    expect(page.locator("#account")).to_contain_text("Bob Example")
    expect(page.locator("main button", has_text="Abort")).to_have_count(0)


def test_an_open_page_locks_although_it_polls_and_its_user_goes_on_after_it(site, page):
    page.tolerated.append("status of 401")
    page.goto(f"{site.url}/#/instruments/gc1")
    log_in(page, {"User": "ann", "Password": PASSWORD})
    expect(page.locator("main button", has_text="Abort")).to_have_count(1)
    # All but three seconds pass at once. A poll that counted as use would give them back.
    last_used = datetime.now(UTC) - IDLE + timedelta(seconds=3)
    with closing(open_for_writing(site.data_dir)) as db, db.atomic():
        db.execute("UPDATE tokens SET last_used = ?", [last_used.isoformat()])
    lock = page.get_by_role("heading", name="Locked")
    expect(lock).to_be_visible()
    for _ in range(2):
        page.keyboard.press("Escape")
    expect(lock).to_be_visible()
    assert page.request.get(f"{site.url}/api/v1/status").status == 401
    with page.expect_response(lambda response: "/live" in response.url and response.ok):
        log_in(page, {"Password": PASSWORD})
