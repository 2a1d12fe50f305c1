"""Headless Chromium, for the pages."""

import shutil
from contextlib import contextmanager

import pytest

pytest.importorskip("uvicorn", reason="the extra serve is not installed")
playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = playwright.expect

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    expect.set_options(timeout=30_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET)


@contextmanager
def page_of(browser, url, fragment="", **device):
    """Fails if a script does, or if the page asks any other server for anything."""
    errors, urls = [], []
    with browser.new_context(**{"viewport": {"width": 1100, "height": 700}, **device}) as context:
        page = context.new_page()
        page.on("pageerror", errors.append)
        page.on("console", lambda line: "Content Security" in line.text and errors.append(line.text))
        page.on("request", lambda request: urls.append(request.url))
        page.goto(f"{url}/#{fragment}")
        yield page
        assert page.evaluate("window.hacked") is None
    assert not errors and all(each.startswith(url) for each in urls)
