"""Pages are tested in the system's Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    path = next(found, None) or pytest.fail("these tests need Chromium on the PATH; install it")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as chromium:
        yield chromium


@pytest.fixture
def page(browser):
    """A tab that fails its test on any script error, or any breach of the page's content policy."""
    with browser.new_page() as tab:
        problems = []
        tab.set_default_timeout(120_000)
        tab.on("pageerror", problems.append)
        tab.on("console", lambda message: message.type == "error" and problems.append(message.text))
        yield tab
    assert problems == []
