import os
import shutil

import pytest

from tests.system.harness import Api, Desk, free_port, wait_for

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    port = free_port()
    desk, api = Desk(tmp_path_factory.mktemp("server"), PREFECT_SERVER_UI_API_URL="/api"), Api(port)
    with desk.start(f"prefect --no-prompt server start --host 127.0.0.1 --port {port}"):
        wait_for(lambda: api.get("/health"), 300)
        yield api


@pytest.fixture
def desk(tmp_path, server):
    return Desk(tmp_path, PREFECT_API_URL=server.url)


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "Install Chromium, or set CHROMIUM to its path."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.route(
            lambda url: not url.startswith(("http://127.0.0.1", "file:", "data:", "blob:")), lambda route: route.abort()
        )
        yield page
        browser.close()
