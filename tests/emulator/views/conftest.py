"""A real browser for the pages."""

import os
import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    missing = pytest.fail if os.environ.get("BMAC_REQUIRE_BROWSER") else pytest.skip
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        missing("the pages need a browser, and there is no chromium on PATH")
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        missing("the pages are tested through playwright, which is not installed")
    with sync_playwright() as playwright:
        try:
            started = playwright.chromium.launch(executable_path=program)
        except Error as error:
            missing(f"{program} did not start: {error}")
        yield started
        started.close()
