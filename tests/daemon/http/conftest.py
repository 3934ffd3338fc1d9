"""The fixtures of the tests in Chromium."""

import pytest

from benchmarks.browser import chromium
from tests.support.browser import ConsoleDaemon, checked_page


@pytest.fixture(scope="module")
def browser():
    """It ends with its module, since no asynchronous test can run beside Playwright's event loop."""
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    """The page of a dispatcher called Anna."""
    with checked_page(browser, "Anna") as opened:
        yield opened


@pytest.fixture(scope="session")
def daemon(tmp_path_factory):
    """One daemon for all these tests, each of which has a network of its own."""
    with ConsoleDaemon(tmp_path_factory.mktemp("console"), "--http-write") as running:
        yield running
