"""Chromium, driven by Playwright."""

import shutil

import pytest
from playwright.sync_api import sync_playwright
from tests.host.replay.conftest import lanefix  # noqa: F401

from lanefix.report import Report

OFFLINE = ("--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking")


def written(path, run, title="A run"):
    report = Report(title)
    for result in run:
        report.add(result)
    report.write(path)
    return path


def drawn(page):
    page.wait_for_selector('body[data-state="drawn"], body[data-state^="failed"]')
    assert page.get_attribute("body", "data-state") == "drawn"
    return page


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def opened(browser):
    """Opens a page on a desktop, or below 500 px on a phone, far from GPS's time zone. Its console must stay empty."""
    contexts, messages = [], []

    def open_page(path, width=1280):
        screen = {"viewport": {"width": width, "height": 844}, "has_touch": width < 500, "is_mobile": width < 500}
        contexts.append(browser.new_context(**screen, timezone_id="Asia/Kolkata"))
        page = contexts[-1].new_page()
        page.set_default_timeout(180_000)
        page.on("console", lambda message: messages.append(message.text))
        page.on("pageerror", messages.append)
        page.goto(path.as_uri())
        return drawn(page)

    yield open_page
    for context in contexts:
        context.close()
    assert messages == []
