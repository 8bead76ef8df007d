import shutil

import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """A page's figures are made, but not rendered and saved, which would take some seconds."""
    monkeypatch.setattr("cran_opt.report.page.Page.figure", lambda *_: None)


@pytest.fixture
def opened():
    """Opens a file in an offline headless browser. Gives which pictures loaded, the errors and other requests."""
    sync_api = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium or Chrome")

    def open_page(path):
        errors, requests = [], []
        with sync_api.sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=program).new_page(offline=True)
            page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.on("request", lambda request: requests.append(request.url))
            page.goto(path.as_uri())
            loaded = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
        return loaded, errors, [url for url in requests if url != path.as_uri() and not url.startswith("data:")]

    return open_page
