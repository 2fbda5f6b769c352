import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.portal.browsing import WAIT_MS, Tab
from tests.portal.serving import Caller, running_portal
from tests.support.requirements import missing
from wavepact_client import Platform
from wavepact_portal.app import make_app


@pytest.fixture(scope="session")
def app(platform):
    with Platform(platform.address, ca_file=platform.ca_file) as keyless:
        yield make_app(keyless)


@pytest.fixture
def call(app):
    """`call(key)` is somebody who has signed in without a browser, and `call()` a stranger."""
    return lambda key=None: Caller(app, key)


@pytest.fixture(scope="module")
def chromium():
    if not (program := shutil.which("chromium")):
        missing("chromium is not installed")
    expect.set_options(timeout=WAIT_MS)
    with sync_playwright() as playwright:
        is_root = os.geteuid() == 0
        browser = playwright.chromium.launch(executable_path=program, chromium_sandbox=not is_root)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def portal(platform):
    with running_portal(platform.address) as address:
        yield address


@pytest.fixture
def browse(chromium, portal, tmp_path):
    """Each call is another person's browser. None may log an error or look outside the portal."""
    tabs = []

    def new_tab():
        tabs.append(Tab(chromium, portal, tmp_path))
        return tabs[-1]

    yield new_tab
    for tab in tabs:
        tab.page.context.close()
    for tab in tabs:
        assert tab.errors == []
        assert tab.requests
        assert [r.url for r in tab.requests if not r.url.startswith(f"{portal}/")] == []
