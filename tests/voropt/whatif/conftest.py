import sys

import pytest

from tests.voropt.whatif.browser import Browser, chromium


@pytest.fixture(scope="session")
def running_browser(tmp_path_factory):
    if not chromium() or sys.platform == "win32":
        pytest.skip("Chromium is not on PATH.")
    yield (browser := Browser(tmp_path_factory.mktemp("browser")))
    browser.close()


@pytest.fixture
def browser(running_browser):
    running_browser.errors.clear()
    yield running_browser
    assert running_browser.errors == []
