import gc
import shutil

import pytest

from cran_opt.system.process import OBJECTS_BETWEEN_COLLECTIONS

gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)

_LONGEST_FILES = ("test_docs.py", "test_verify_certificate.py", "test_slicing_bounds.py")


def pytest_collection_modifyitems(items):
    """`make test` hands out whole files in this order. A long one at the end would leave the other cores idle."""
    items.sort(key=lambda item: item.path.name not in _LONGEST_FILES)


def pytest_collection_finish():
    gc.freeze()  # the libraries are imported by now, and hold no garbage


@pytest.fixture
def undrawn(monkeypatch):
    """A page's figures are made, but not rendered and saved, which would take some seconds."""
    monkeypatch.setattr("cran_opt.report.page.Page.figure", lambda *_: None)


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium or Chrome")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser):
    """Opens a file in an offline headless browser. Gives which pictures loaded, the errors and other requests."""

    def open_page(path):
        errors, requests = [], []
        with browser.new_page(offline=True) as page:
            page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.on("request", lambda request: requests.append(request.url))
            page.goto(path.as_uri())
            loaded = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
        return loaded, errors, [url for url in requests if url != path.as_uri() and not url.startswith("data:")]

    return open_page
