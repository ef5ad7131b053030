"""Chromium, and pages that fail their test on a console error or a request to another host.

Import the fixtures `browser` and `page` into a test module. Playwright's synchronous API runs an
event loop of its own, so keep such a module free of async tests and run its daemon as a process.
"""

from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from support.programs import require_program

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 390, "height": 844}
PATIENCE_MS = 45_000
HOSTILE_NAME = "<img src=x onerror=alert(1)>"


@contextmanager
def chromium():
    path = require_program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=FLAGS) as launched,
    ):
        yield launched


@contextmanager
def watched_page(launched, **options):
    """A page with no cookies. A test that provokes an error adds its text to `page.tolerated`."""
    faults = []

    def check_host(request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.hostname != "127.0.0.1":
            faults.append(f"a request to {request.url}")

    def check_message(message):
        if message.type == "error":
            faults.append(f"{message.text} ({message.location['url']})")

    with launched.new_context(**{"viewport": DESKTOP, **options}) as context:
        context.set_default_timeout(PATIENCE_MS)
        opened = context.new_page()
        opened.tolerated = []
        opened.on("request", check_host)
        opened.on("console", check_message)
        opened.on("pageerror", lambda error: faults.append(error.stack or error.message))
        yield opened
        unexpected = [f for f in faults if not any(text in f for text in opened.tolerated)]
    assert not unexpected, "\n".join(unexpected)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    with watched_page(browser) as opened:
        yield opened
