"""Markers, and a real browser for the tests of the site and of JupyterLab."""

import os
import shutil
from importlib.util import find_spec

import pytest

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
SLOW_NOTEBOOKS = "numbers-*.ipynb"  # the appendix's page for each paper: as slow as six chapters


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in getattr(item, "fixturenames", ()):
            item.add_marker("browser")
        if item.path.match(SLOW_NOTEBOOKS):
            item.add_marker("slow")


# For a module only: while Playwright is open it holds the thread's event loop.
@pytest.fixture(scope="module")
def browser():
    """The system's Chromium under Playwright. Without them a test skips, or fails if CI is set."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and find_spec("playwright")):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs Playwright and chromium, which .ci/run installs")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()
